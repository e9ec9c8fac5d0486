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

/// `divisor` is not zero.
pub(crate) const fn divide(dividend: u8, divisor: u8) -> u8 {
    match dividend {
        0 => 0,
        _ => EXP[GROUP_ORDER + LOG[dividend as usize] as usize - LOG[divisor as usize] as usize],
    }
}

/// The operand of `gf2p8affine` for the linear map that takes bit `i` to `images[i]`.
pub(crate) const fn bit_matrix(images: [u8; 8]) -> u64 {
    let mut matrix = 0;
    let mut entry = 0;
    while entry < 64 {
        let (from, to) = (entry / 8, entry % 8);
        matrix |= ((images[from] >> to & 1) as u64) << (8 * (7 - to) + from);
        entry += 1;
    }
    matrix
}

/// The [`bit_matrix`] of the product with each element.
pub(crate) static BIT_MATRICES: [u64; 256] = {
    let mut table = [0; 256];
    let mut factor = 0;
    while factor < 256 {
        let mut images = [factor as u8; 8];
        let mut bit = 1;
        while bit < 8 {
            images[bit] = multiply(images[bit - 1], 2);
            bit += 1;
        }
        table[factor] = bit_matrix(images);
        factor += 1;
    }
    table
};

/// One factor's products with each low half of a byte, and with each high half.
#[derive(Debug, Clone, Copy)]
#[repr(align(32))]
pub(crate) struct Nibbles(pub(crate) [[u8; 16]; 2]);

pub(crate) static NIBBLE_PRODUCTS: [Nibbles; 256] = {
    let mut table = [Nibbles([[0; 16]; 2]); 256];
    let mut entry = 0;
    while entry < 256 * 16 {
        let (factor, nibble) = (entry / 16, entry % 16);
        table[factor].0[0][nibble] = multiply(factor as u8, nibble as u8);
        table[factor].0[1][nibble] = multiply(factor as u8, (nibble as u8) << 4);
        entry += 1;
    }
    table
};
