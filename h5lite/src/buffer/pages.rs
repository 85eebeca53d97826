//! Makes the first use of a buffer fast. Faulting in pages of 4 KiB one by one takes longer than filling them.
//!
//! This module serves the other crates of labarc, and is no promise to other users.

/// Asks Linux for huge pages under a large buffer, and for all pages of a middling one at once.
#[cfg(target_os = "linux")]
#[expect(unsafe_code, reason = "the standard library gives no advice on memory")]
pub fn prepare<T>(buffer: &mut [T]) {
    const PAGE: usize = 4 << 10;
    const HUGE_PAGE: usize = 2 << 20;
    /// A smaller buffer has mostly been used before, and has its pages.
    const MIN_SIZE: usize = 64 << 10;

    let size = size_of_val(buffer);
    let (advice, page) = match size {
        ..MIN_SIZE => return,
        MIN_SIZE..HUGE_PAGE => (libc::MADV_POPULATE_WRITE, PAGE),
        _ => (libc::MADV_HUGEPAGE, HUGE_PAGE),
    };
    let start = buffer.as_mut_ptr().cast::<u8>();
    let skip = start.addr().wrapping_neg() % page;
    let length = size.saturating_sub(skip) / page * page;
    if length > 0 {
        // SAFETY: the range lies within `buffer`, and neither advice changes a byte or a permission.
        // A system that refuses it hands out the pages as usual.
        unsafe { libc::madvise(start.wrapping_add(skip).cast(), length, advice) };
    }
}

/// Other systems take no such advice.
#[cfg(not(target_os = "linux"))]
pub fn prepare<T>(_: &mut [T]) {}
