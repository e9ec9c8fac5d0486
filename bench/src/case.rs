//! What is measured.

pub const KIB: usize = 1 << 10;
pub const MIB: usize = 1 << 20;
pub const SIZES: [usize; 4] = [4 * KIB, 64 * KIB, MIB, 64 * MIB];

/// As all shards and data shards.
const FLAT_SHAPES: [(usize, usize); 6] =
    [(7, 5), (14, 10), (21, 6), (21, 10), (100, 34), (255, 86)];
const WIDE_SHAPES: [(usize, usize); 2] = [(1000, 334), (4096, 1366)];

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Op {
    Encode,
    Decode,
}

impl Op {
    pub fn name(self) -> &'static str {
        match self {
            Self::Encode => "encode",
            Self::Decode => "decode",
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Family {
    /// One Reed-Solomon code for all.
    Flat,
    /// Our plan for 5 of 7 organisations, each 2 of 3, against their flat code of the same size.
    Stellar,
    /// Our AVX2 shuffle kernel against ISA-L's.
    Avx2,
    /// More than 256 shards, which only `reed-solomon-simd` also codes quickly.
    Wide,
}

impl Family {
    pub fn name(self) -> &'static str {
        match self {
            Self::Flat => "flat",
            Self::Stellar => "stellar",
            Self::Avx2 => "avx2",
            Self::Wide => "wide",
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Case {
    pub op: Op,
    pub family: Family,
    pub total: usize,
    pub data: usize,
    pub bytes: usize,
}

impl Case {
    /// Every case that this CPU can run.
    pub fn all() -> impl Iterator<Item = Self> {
        const BOTH: &[Op] = &[Op::Encode, Op::Decode];
        let has_avx2 = mec::backend::by_name("avx2").is_ok();
        Self::grid(Family::Flat, BOTH, &FLAT_SHAPES, &SIZES)
            .chain(Self::grid(Family::Stellar, BOTH, &[(21, 10)], &SIZES))
            .chain(
                Self::grid(Family::Avx2, &[Op::Encode], &FLAT_SHAPES, &SIZES)
                    .filter(move |_| has_avx2),
            )
            .chain(Self::grid(Family::Wide, BOTH, &WIDE_SHAPES, &[4 * MIB]))
    }

    fn grid(
        family: Family,
        ops: &[Op],
        shapes: &[(usize, usize)],
        sizes: &[usize],
    ) -> std::vec::IntoIter<Self> {
        let mut cases = Vec::new();
        for &op in ops {
            for &(total, data) in shapes {
                cases.extend(sizes.iter().map(|&bytes| Self {
                    op,
                    family,
                    total,
                    data,
                    bytes,
                }));
            }
        }
        cases.into_iter()
    }

    pub fn shape(&self) -> String {
        let code = format!("[{},{}]", self.total, self.data);
        match self.family {
            Family::Flat => code,
            Family::Stellar => self.family.name().to_owned(),
            Family::Avx2 | Family::Wide => format!("{} {code}", self.family.name()),
        }
    }
}

pub fn size_name(bytes: usize) -> String {
    match bytes {
        ..MIB => format!("{} KiB", bytes / KIB),
        _ => format!("{} MiB", bytes / MIB),
    }
}
