//! Bytes as elements of GF(2^8) modulo x^8 + x^4 + x^3 + x^2 + 1.

/// The number of elements other than zero, and so the modulus of logarithms.
pub(crate) const GROUP_ORDER: usize = 255;

/// Multiplies bit by bit. Only tables are built with it.
pub(crate) const fn multiply(mut left: u8, mut right: u8) -> u8 {
    let mut product = 0;
    while right != 0 {
        product ^= left * (right & 1);
        left = (left << 1) ^ (0x1D * (left >> 7));
        right >>= 1;
    }
    product
}

/// Powers of 2, far enough that a sum of three logarithms needs no reduction.
pub(crate) static EXP: [u8; 768] = {
    let mut table = [1; 768];
    let mut power = 1;
    while power < table.len() {
        table[power] = multiply(table[power - 1], 2);
        power += 1;
    }
    table
};

/// Logarithms to base 2. Zero has none and gets 0, so it drops out of a sum of logarithms.
pub(crate) static LOG: [u8; 256] = {
    let mut table = [0; 256];
    let mut power = 0;
    while power < GROUP_ORDER {
        table[EXP[power] as usize] = power as u8;
        power += 1;
    }
    table
};
