//! What is measured.

pub const KIB: usize = 1 << 10;
pub const MIB: usize = 1 << 20;
/// Lengths of data as people have them: none is chosen to suit a shape.
pub const SIZES: [usize; 4] = [32 * KIB, 1_000_000, 4 * MIB, 32 * MIB];
const PADDED_SIZES: [usize; 4] = [4 * KIB, 64 * KIB, MIB, 64 * MIB];
const SHARD_SIZES: [usize; 2] = [64 * KIB, MIB];

/// All shards, and data shards.
type Shape = (usize, usize);

#[rustfmt::skip]
const SHAPES: [Shape; 13] = [
    (6, 4), (7, 5), (9, 6), (12, 8), (14, 10), (16, 12), (20, 17), (21, 6), (21, 10),
    (64, 32), (100, 34), (128, 64), (255, 86),
];
const PADDED_SHAPES: [Shape; 6] = [(7, 5), (14, 10), (21, 6), (21, 10), (100, 34), (255, 86)];
const WIDE_SHAPES: [Shape; 2] = [(1000, 334), (4096, 1366)];
/// `3f + 1` shards, of which `f + 1` decode.
const SHARD_SHAPES: [Shape; 2] = [(64, 22), (255, 85)];

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Op {
    /// Encode from and into ordinary allocations
    EncodePlain,
    /// Decode with as many data shards lost as can be, the same in every call
    DecodeMost,
    /// Decode with one data shard lost, the same in every call
    DecodeOne,
    /// As decode-most, with other shards lost in every call
    DecodeNew,
    /// Encode, hash every shard and build the Merkle tree
    Shard,
    /// Encode shards that are padded to whole cache lines
    #[value(name = "encode")]
    EncodePadded,
    /// As decode-new, on shards that are padded to whole cache lines
    #[value(name = "decode")]
    DecodePadded,
}

impl Op {
    pub const PLAIN: [Self; 4] = [
        Self::EncodePlain,
        Self::DecodeMost,
        Self::DecodeOne,
        Self::DecodeNew,
    ];

    pub fn name(self) -> String {
        let value = clap::ValueEnum::to_possible_value(&self);
        value.expect("none is hidden").get_name().to_owned()
    }

    pub fn title(self) -> &'static str {
        match self {
            Self::EncodePlain | Self::EncodePadded => "Encode",
            Self::DecodeMost => "Decode, most lost",
            Self::DecodeOne => "Decode, one lost",
            Self::DecodeNew | Self::DecodePadded => "Decode, new pattern",
            Self::Shard => "Encode and commit",
        }
    }

    pub fn encodes(self) -> bool {
        matches!(self, Self::EncodePlain | Self::EncodePadded | Self::Shard)
    }

    pub fn is_steady(self) -> bool {
        matches!(self, Self::DecodeMost | Self::DecodeOne)
    }

    /// The padded cases keep their peers and their method, so that all releases can be compared.
    pub fn is_padded(self) -> bool {
        matches!(self, Self::EncodePadded | Self::DecodePadded)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Family {
    /// One Reed-Solomon code for all.
    Flat,
    /// Our plan for 5 of 7 organisations, each 2 of 3, against their flat code of the same size.
    Stellar,
    /// As `Flat`, with everyone held to AVX2 shuffles.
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
    pub fn all() -> Vec<Self> {
        let mut cases = Vec::new();
        let mut add = |family, ops: &[Op], shapes: &[Shape], sizes: &[usize]| {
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
        };
        let has_avx2 = mec::backend::by_name("avx2").is_ok();
        let padded = [Op::EncodePadded, Op::DecodePadded];
        add(Family::Flat, &padded, &PADDED_SHAPES, &PADDED_SIZES);
        add(Family::Stellar, &padded, &[(21, 10)], &PADDED_SIZES);
        if has_avx2 {
            add(
                Family::Avx2,
                &[Op::EncodePadded],
                &PADDED_SHAPES,
                &PADDED_SIZES,
            );
        }
        add(Family::Wide, &padded, &WIDE_SHAPES, &[4 * MIB]);

        add(Family::Flat, &Op::PLAIN, &SHAPES, &SIZES);
        add(Family::Stellar, &Op::PLAIN, &[(21, 10)], &SIZES);
        // Where AVX2 is the best there is, the flat cases are these already.
        if has_avx2 && mec::backend::best().name() != "avx2" {
            add(Family::Avx2, &[Op::EncodePlain], &SHAPES, &SIZES);
        }
        add(
            Family::Wide,
            &[Op::EncodePlain, Op::DecodeNew],
            &WIDE_SHAPES,
            &[4 * MIB],
        );
        add(Family::Flat, &[Op::Shard], &SHARD_SHAPES, &SHARD_SIZES);
        cases
    }

    pub fn shape(&self) -> String {
        let code = format!("[{},{}]", self.total, self.data);
        match self.family {
            Family::Flat => code,
            Family::Stellar => self.family.name().to_owned(),
            Family::Avx2 | Family::Wide => format!("{} {code}", self.family.name()),
        }
    }

    /// Whether its buffers are taken to fit the caches, and so are timed warm.
    pub fn is_cached(&self) -> bool {
        self.bytes < 32 * MIB
    }
}

pub fn size_name(bytes: usize) -> String {
    match bytes {
        _ if bytes.is_multiple_of(MIB) => format!("{} MiB", bytes / MIB),
        _ if bytes.is_multiple_of(KIB) => format!("{} KiB", bytes / KIB),
        _ => format!("{} MB", bytes as f64 / 1e6),
    }
}
