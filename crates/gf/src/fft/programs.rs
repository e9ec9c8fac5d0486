//! Encoders for small codes, traced at compile time into steps that stay in registers.
//!
//! A code of `k` data shards knows its polynomial's first `k` values, and that all coefficients from
//! `k` on are zero. One recursion finds the rest of both:
//!
//! ```text
//! solve(a block whose first values and last coefficients are known)
//!     split the known coefficients for the lower half, and solve it
//!     split them for the upper half, and solve it
//!     join the two halves' coefficients
//! ```
//!
//! Steps on zeros are dropped, and the rest are ordered by the first output that needs them. So a
//! program serves every smaller number of outputs too, by stopping early.

use super::TWIDDLES;

/// The numbers of data shards that are widely deployed, each with the most shards that it serves.
/// Every entry costs build time on every instruction set.
pub(crate) const PROGRAMS: &[Program; 7] = &[
    Program::trace(4, 8),
    Program::trace(5, 8),
    Program::trace(6, 24),
    Program::trace(8, 16),
    Program::trace(10, 24),
    Program::trace(12, 16),
    Program::trace(17, 20),
];

/// The most points, steps and values of a program.
pub(crate) const POINTS: usize = 32;
pub(crate) const STEPS: usize = 112;
pub(crate) const VALUES: usize = 256;

/// The number of a value. Number 0 is zero.
type Value = u8;

#[derive(Clone, Copy)]
pub(crate) enum Step {
    Load {
        result: Value,
        input: u8,
    },
    /// `result = sum + factor * term`
    Add {
        result: Value,
        sum: Value,
        factor: u8,
        term: Value,
    },
    Store {
        output: u8,
        value: Value,
    },
}

pub(crate) struct Program {
    pub(crate) inputs: usize,
    outputs: usize,
    pub(crate) steps: [Option<Step>; STEPS],
    /// How many products are done once each output is stored.
    products: [usize; POINTS],
}

/// A program that a transform runs.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Choice {
    pub(crate) index: usize,
    /// Whether copies of the inputs come before the program's outputs.
    pub(crate) copies: bool,
}

/// The program that interpolates between these points, if one beats the matrix.
pub(crate) fn choose(known: &[u8], wanted: &[u8]) -> Option<Choice> {
    let index = PROGRAMS
        .iter()
        .position(|program| program.inputs == known.len())?;
    let (program, parity) = (
        &PROGRAMS[index],
        wanted.strip_prefix(known).unwrap_or(wanted),
    );
    // The matrix shares the preparation of each operand among its rows, which makes a product cheaper.
    let pays = (1..=program.outputs).contains(&parity.len())
        && 5 * program.products[parity.len() - 1] < 3 * known.len() * parity.len();
    let mut points = known.iter().chain(parity).enumerate();
    let copies = parity.len() < wanted.len();
    (pays && points.all(|(place, &point)| place == point.into()))
        .then_some(Choice { index, copies })
}

impl Program {
    const fn trace(data: usize, total: usize) -> Self {
        let mut tracer = Tracer {
            steps: [None; VALUES],
            count: data + 1,
            values: [0; POINTS],
            coefficients: [0; POINTS],
        };
        let mut input = 0;
        while (input as usize) < data {
            let result = input + 1;
            tracer.steps[result as usize] = Some(Step::Load { result, input });
            tracer.values[input as usize] = result;
            input += 1;
        }
        tracer.solve(0, total.next_power_of_two(), data);

        let mut program = Self {
            inputs: data,
            outputs: total - data,
            steps: [None; STEPS],
            products: [0; POINTS],
        };
        let (mut output, mut len, mut products) = (0, 0, 0);
        while output < program.outputs {
            let value = tracer.values[data + output];
            tracer.emit(value, &mut program.steps, &mut len, &mut products);
            program.steps[len] = Some(Step::Store {
                output: output as u8,
                value,
            });
            program.products[output] = products;
            (output, len) = (output + 1, len + 1);
        }
        program
    }
}

struct Tracer {
    /// The step that makes each value, until it is emitted.
    steps: [Option<Step>; VALUES],
    count: usize,
    values: [Value; POINTS],
    coefficients: [Value; POINTS],
}

impl Tracer {
    /// Completes the block of `size` points from `start`, of whose values the first `known` are given.
    const fn solve(&mut self, start: usize, size: usize, known: usize) {
        match (size, known) {
            (1, 0) => return self.values[start] = self.coefficients[start],
            (1, _) => return self.coefficients[start] = self.values[start],
            _ => {}
        }
        let (given, half) = (self.coefficients, size / 2);
        let (middle, known_above) = (start + half, known.saturating_sub(half));
        let twiddle = TWIDDLES[middle];

        let mut low = start + known;
        while low < middle {
            self.coefficients[low] = self.add(given[low], twiddle, given[low + half]);
            low += 1;
        }
        self.solve(start, half, known - known_above);
        low = start + known_above;
        while low < middle {
            self.coefficients[low + half] = self.add(self.coefficients[low], 1, given[low + half]);
            low += 1;
        }
        self.solve(middle, half, known_above);

        let halves = std::mem::replace(&mut self.coefficients, given);
        low = start;
        while low < middle && low < start + known {
            if low < start + known_above {
                self.coefficients[low + half] = self.add(halves[low], 1, halves[low + half]);
            }
            self.coefficients[low] = self.add(halves[low], twiddle, self.coefficients[low + half]);
            low += 1;
        }
    }

    const fn add(&mut self, sum: Value, factor: u8, term: Value) -> Value {
        match (sum, factor, term) {
            (_, 0, _) | (_, _, 0) => sum,
            (0, 1, _) => term,
            _ => {
                let result = self.count as Value;
                self.steps[self.count] = Some(Step::Add {
                    result,
                    sum,
                    factor,
                    term,
                });
                self.count += 1;
                result
            }
        }
    }

    /// Appends the steps that `value` still needs, depth first, which takes the fewest registers.
    const fn emit(
        &mut self,
        value: Value,
        steps: &mut [Option<Step>],
        len: &mut usize,
        products: &mut usize,
    ) {
        let Some(step) = self.steps[value as usize].take() else {
            return;
        };
        if let Step::Add {
            sum, factor, term, ..
        } = step
        {
            self.emit(term, steps, len, products);
            self.emit(sum, steps, len, products);
            *products += (factor != 1) as usize;
        }
        steps[*len] = Some(step);
        *len += 1;
    }
}
