//! Everyday loops. No bounds check in them can fail.

#[unsafe(no_mangle)]
pub fn insertion_sort(v: &mut [i32]) {
    for i in 1..v.len() {
        let mut j = i;
        while j > 0 && v[j - 1] > v[j] {
            v.swap(j - 1, j);
            j -= 1;
        }
    }
}

#[unsafe(no_mangle)]
pub fn shifting_sort(v: &mut [i32]) {
    for i in 1..v.len() {
        let (x, mut j) = (v[i], i);
        while j > 0 && v[j - 1] > x {
            v[j] = v[j - 1];
            j -= 1;
        }
        v[j] = x;
    }
}

#[unsafe(no_mangle)]
pub fn selection_sort(v: &mut [i32]) {
    for i in 0..v.len() {
        let mut least = i;
        for j in i + 1..v.len() {
            if v[j] < v[least] {
                least = j;
            }
        }
        v.swap(i, least);
    }
}

#[unsafe(no_mangle)]
pub fn bubble_sort(v: &mut [i32]) {
    let n = v.len();
    for i in 0..n {
        for j in 0..n - 1 - i {
            if v[j] > v[j + 1] {
                v.swap(j, j + 1);
            }
        }
    }
}

#[unsafe(no_mangle)]
pub fn partition(v: &mut [i32], pivot: i32) -> usize {
    let mut low = 0;
    for i in 0..v.len() {
        if v[i] < pivot {
            v.swap(i, low);
            low += 1;
        }
    }
    low
}

#[unsafe(no_mangle)]
pub fn three_colours(v: &mut [u8]) {
    let (mut low, mut mid, mut high) = (0, 0, v.len());
    while mid < high {
        match v[mid] {
            0 => {
                v.swap(low, mid);
                low += 1;
                mid += 1;
            }
            1 => mid += 1,
            _ => {
                high -= 1;
                v.swap(mid, high);
            }
        }
    }
}

#[unsafe(no_mangle)]
pub fn sift_up(heap: &mut [u32]) {
    let Some(mut i) = heap.len().checked_sub(1) else { return };
    while i > 0 && heap[(i - 1) / 2] < heap[i] {
        heap.swap((i - 1) / 2, i);
        i = (i - 1) / 2;
    }
}

#[unsafe(no_mangle)]
pub fn sift_down(heap: &mut [u32]) {
    let mut i = 0;
    while 2 * i + 1 < heap.len() {
        let mut child = 2 * i + 1;
        if child + 1 < heap.len() && heap[child + 1] > heap[child] {
            child += 1;
        }
        if heap[i] >= heap[child] {
            break;
        }
        heap.swap(i, child);
        i = child;
    }
}

#[unsafe(no_mangle)]
pub fn merge(a: &[u32], b: &[u32], out: &mut [u32]) {
    if out.len() != a.len() + b.len() {
        return;
    }
    let (mut i, mut j) = (0, 0);
    while i < a.len() && j < b.len() {
        if a[i] <= b[j] {
            out[i + j] = a[i];
            i += 1;
        } else {
            out[i + j] = b[j];
            j += 1;
        }
    }
}

#[unsafe(no_mangle)]
pub fn dedup(v: &mut [u32]) -> usize {
    if v.is_empty() {
        return 0;
    }
    let mut last = 0;
    for i in 1..v.len() {
        if v[i] != v[last] {
            last += 1;
            v[last] = v[i];
        }
    }
    last + 1
}

#[unsafe(no_mangle)]
pub fn window_sum(v: &[u32], width: usize) -> u32 {
    let (mut sum, mut best) = (0u32, 0);
    for i in 0..v.len() {
        sum = sum.wrapping_add(v[i]);
        if i >= width {
            sum = sum.wrapping_sub(v[i - width]);
        }
        best = best.max(sum);
    }
    best
}

#[unsafe(no_mangle)]
pub fn shortest_window(v: &[u32], goal: u64) -> usize {
    let (mut left, mut sum, mut best) = (0, 0u64, usize::MAX);
    for right in 0..v.len() {
        sum += u64::from(v[right]);
        while left <= right && sum >= goal {
            best = best.min(right - left);
            sum -= u64::from(v[left]);
            left += 1;
        }
    }
    best
}

#[unsafe(no_mangle)]
pub fn find(text: &[u8], word: &[u8]) -> usize {
    if word.len() > text.len() {
        return usize::MAX;
    }
    for i in 0..text.len() - word.len() + 1 {
        let mut j = 0;
        while j < word.len() && text[i + j] == word[j] {
            j += 1;
        }
        if j == word.len() {
            return i;
        }
    }
    usize::MAX
}

#[unsafe(no_mangle)]
pub fn smooth(v: &[u8], out: &mut [u8]) {
    if v.len() < 3 || out.len() < v.len() {
        return;
    }
    for i in 1..v.len() - 1 {
        out[i] = v[i - 1] / 4 + v[i] / 2 + v[i + 1] / 4;
    }
}

#[unsafe(no_mangle)]
pub fn fill_ring(ring: &mut [u8], input: &[u8]) {
    if ring.is_empty() {
        return;
    }
    let mut head = 0;
    for &byte in input {
        ring[head] = byte;
        head += 1;
        if head == ring.len() {
            head = 0;
        }
    }
}

#[unsafe(no_mangle)]
pub fn probe(table: &[u32], key: u32) -> usize {
    if !table.len().is_power_of_two() {
        return 0;
    }
    let mut at = key as usize & (table.len() - 1);
    while table[at] != 0 && table[at] != key {
        at = (at + 1) & (table.len() - 1);
    }
    at
}

#[unsafe(no_mangle)]
pub fn repeat_key(data: &mut [u8], key: &[u8]) {
    if key.is_empty() {
        return;
    }
    let mut k = 0;
    for byte in data {
        *byte ^= key[k];
        k = (k + 1) % key.len();
    }
}

#[unsafe(no_mangle)]
pub fn walk_back(ring: &[u8], steps: u32) -> u32 {
    if ring.is_empty() {
        return 0;
    }
    let (mut at, mut sum) = (0, 0u32);
    for _ in 0..steps {
        at = if at == 0 { ring.len() - 1 } else { at - 1 };
        sum = sum.wrapping_add(ring[at].into());
    }
    sum
}

#[unsafe(no_mangle)]
pub fn trace(m: &[i32], n: u16) -> i32 {
    let n = usize::from(n);
    if m.len() != n * n {
        return 0;
    }
    (0..n).fold(0, |sum, i| sum.wrapping_add(m[i * n + i]))
}

#[unsafe(no_mangle)]
pub fn transpose(m: &mut [i32], n: u16) {
    let n = usize::from(n);
    if m.len() != n * n {
        return;
    }
    for row in 0..n {
        for column in 0..row {
            m.swap(row * n + column, column * n + row);
        }
    }
}

#[unsafe(no_mangle)]
pub fn column_sum(m: &[u8], width: u32, height: u32, x: u32) -> u32 {
    let (width, height, x) = (width as usize, height as usize, x as usize);
    if x >= width || m.len() < width * height {
        return 0;
    }
    (0..height).fold(0, |sum, y| sum.wrapping_add(m[y * width + x].into()))
}

#[unsafe(no_mangle)]
pub fn grey(rgb: &[u8], out: &mut [u8]) {
    for i in 0..out.len().min(rgb.len() / 3) {
        out[i] = rgb[3 * i] / 4 + rgb[3 * i + 1] / 2 + rgb[3 * i + 2] / 4;
    }
}

#[unsafe(no_mangle)]
pub fn word(text: &[u8]) -> &[u8] {
    let mut start = 0;
    while start < text.len() && text[start] == b' ' {
        start += 1;
    }
    let mut end = start;
    while end < text.len() && text[end] != b' ' {
        end += 1;
    }
    &text[start..end]
}

#[unsafe(no_mangle)]
pub fn trim_end(text: &[u8]) -> &[u8] {
    let mut end = text.len();
    while end > 0 && text[end - 1] == b' ' {
        end -= 1;
    }
    &text[..end]
}

#[unsafe(no_mangle)]
pub fn fields(text: &[u8], see: fn(&[u8])) {
    let mut start = 0;
    for i in 0..text.len() {
        if text[i] == b',' {
            see(&text[start..i]);
            start = i + 1;
        }
    }
    see(&text[start..]);
}

#[unsafe(no_mangle)]
pub fn records(data: &[u8], see: fn(u8, &[u8])) {
    let mut at = 0;
    while data.len() - at >= 2 {
        let length = usize::from(data[at + 1]);
        if length > data.len() - at - 2 {
            return;
        }
        see(data[at], &data[at + 2..at + 2 + length]);
        at += 2 + length;
    }
}

#[unsafe(no_mangle)]
pub fn unescape(text: &mut [u8]) -> usize {
    let (mut read, mut written) = (0, 0);
    while read < text.len() {
        if text[read] == b'\\' && read + 1 < text.len() {
            read += 1;
        }
        text[written] = text[read];
        written += 1;
        read += 1;
    }
    written
}

#[unsafe(no_mangle)]
pub fn is_palindrome(v: &[u8]) -> bool {
    let (mut i, mut j) = (0, v.len());
    while i + 1 < j {
        if v[i] != v[j - 1] {
            return false;
        }
        i += 1;
        j -= 1;
    }
    true
}

#[unsafe(no_mangle)]
pub fn has_pair(v: &[u32], goal: u64) -> bool {
    let Some(mut j) = v.len().checked_sub(1) else { return false };
    let mut i = 0;
    while i < j {
        match (u64::from(v[i]) + u64::from(v[j])).cmp(&goal) {
            std::cmp::Ordering::Equal => return true,
            std::cmp::Ordering::Less => i += 1,
            std::cmp::Ordering::Greater => j -= 1,
        }
    }
    false
}

#[unsafe(no_mangle)]
pub fn last_not_above(v: &[u32], goal: u32) -> usize {
    let (mut base, mut size) = (0, v.len());
    while size > 1 {
        let half = size / 2;
        if v[base + half] <= goal {
            base += half;
        }
        size -= half;
    }
    base
}
