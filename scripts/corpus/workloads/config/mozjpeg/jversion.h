#define JCOPYRIGHT "The libjpeg-turbo Project, Mozilla, and others"
#define JCOPYRIGHT_SHORT JCOPYRIGHT
#define JVERSION "corpus"
