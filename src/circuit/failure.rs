//! Where a rewrite is wrong, given that its source has choices.

use super::{Circuit, Wire};

/// A rewrite is wrong where it fails whatever the source chooses. All other variables are inputs.
#[derive(Clone, Debug)]
pub struct Failure {
    pub first_use: Wire,
    pub choices: Vec<Wire>,
    /// That a second use of the result fails, and the choices that the source makes for it alone.
    /// There is none unless the result varies and the source makes some choice once for all uses.
    pub second_use: Option<(Wire, Vec<Wire>)>,
    /// Those of `choices` with which the first use takes a value that only the second saw.
    pub crossings: Vec<Wire>,
    /// The source has all its choices. Otherwise a failure may be for want of one.
    pub is_exact: bool,
}

impl Failure {
    /// A goal and choices: the rewrite is wrong at a point where it holds for all of them.
    pub fn refutation(&self, c: &Circuit) -> (Wire, Vec<Wire>) {
        match &self.second_use {
            None => (self.first_use, self.choices.clone()),
            Some((fails, own)) => (c.or(self.first_use, *fails), [&self.choices[..], own].concat()),
        }
    }

    /// A goal and choices: the rewrite is right if there is no point where it holds for all of them.
    ///
    /// That some choice explains any two uses says nothing of three. So here every choice that
    /// explains the first use must also explain the second, which then stands for all others. That
    /// is easier where the first is explained by its own reads.
    pub fn doubt(&self, c: &Circuit) -> (Wire, Vec<Wire>) {
        let Some((fails, own)) = &self.second_use else { return self.refutation(c) };
        let zeros: Vec<_> = self.crossings.iter().map(|&x| (x, c.truth(false))).collect();
        let first_use = c.substitute(self.first_use, &zeros);
        let renamed: Vec<_> = self.choices.iter().map(|&x| (x, c.variable(x.width()))).collect();
        let strays = c.and(c.not(first_use), c.substitute(*fails, &zeros));
        let choices = renamed.iter().map(|pair| pair.1).chain(own.iter().copied()).collect();
        (c.or(c.substitute(first_use, &renamed), strays), choices)
    }
}
