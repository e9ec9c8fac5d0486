//! Getting what is left of a file that is lost in part.

use std::io::{self, Read, Write};
use std::ops::Range;

use crate::decode::{OUTPUT, each_stripe};
use crate::stripes::Worker;
use crate::{Error, FileId, Survey};

/// What [`Survey::salvage`] wrote.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Salvage {
    /// How many bytes, holes included.
    pub len: u64,
    /// The bytes that are lost, for which it wrote zeros.
    pub holes: Vec<Range<u64>>,
    /// Whether the file ended there. If not, nothing tells how long it was.
    pub has_end: bool,
}

impl Salvage {
    /// Whether nothing was lost.
    #[must_use]
    pub fn is_whole(&self) -> bool {
        self.holes.is_empty() && self.has_end
    }
}

impl Survey {
    /// Writes every stripe that passes its check, and zeros for the others, of the file that
    /// [`select`](Self::select) chooses. `open` is given the most permissions that the output should
    /// have, and the output is given back.
    ///
    /// Where the hash of some stripe is lost too, the others are checked against their own hashes
    /// alone, for which the id then cannot vouch.
    ///
    /// # Errors
    /// If no file can be chosen, if no stripe at all can be had, or if writing fails.
    pub fn salvage<W: Write + Send>(
        &self,
        id: Option<FileId>,
        open: impl FnOnce(Option<u32>) -> Result<W, Error>,
    ) -> Result<(W, Salvage), Error> {
        let mut choice = self.choose(id)?;
        (choice.editions).sort_by_cached_key(|it| (it.is_refuted(), it.shortfall().is_some()));
        if choice.editions[0].is_refuted() {
            return Err(choice.explain(Error::Inconsistent { stripe: 0 }));
        }
        let (edition, options) = (choice.editions[0], &self.options);
        let ((len, has_end), size) = (edition.extent(), edition.stripe_size());
        let (mut output, mut holes) = (open(choice.mode(self))?, Vec::<Range<u64>>::new());
        let (mut written, mut first_loss, mut is_any_good) = (0, None, false);
        let spares: Vec<_> = (choice.editions[1..].iter())
            .filter(|spare| spare.stripe_size() == size && spare.shortfall().is_none())
            .map(|spare| spare.open())
            .collect();
        let from_spare = |stripe| {
            let recover = |mut worker: Box<dyn Worker + '_>| {
                worker.turn_to(stripe);
                worker.recover().ok().map(<[u8]>::to_vec)
            };
            spares.iter().map(|it| it.worker(options)).find_map(recover)
        };
        let mut write = |range: Range<u64>, data: &[u8]| {
            // Zeros wait for the next good stripe, so that a total loss writes nothing.
            io::copy(&mut io::repeat(0).take(range.start - written), &mut output)
                .and_then(|_| output.write_all(data))
                .map(|()| written = range.end)
                .map_err(|error| Error::write(OUTPUT, error))
        };
        each_stripe(
            edition,
            &*edition.open(),
            0..size.count(len),
            options,
            |stripe, data| {
                let (range, spare) = (
                    size.range(len, stripe),
                    data.is_err().then(|| from_spare(stripe)),
                );
                options.report((range.end - range.start) as usize);
                match spare.as_ref().and_then(Option::as_deref).map_or(data, Ok) {
                    Ok(data) => {
                        is_any_good = true;
                        return write(range, data);
                    }
                    Err(loss) => _ = first_loss.get_or_insert_with(|| edition.lost(stripe, &loss)),
                }
                match holes.last_mut().filter(|hole| hole.end == range.start) {
                    Some(hole) => hole.end = range.end,
                    None => holes.push(range),
                }
                Ok(())
            },
        )?;
        if let Some(loss) = first_loss.filter(|_| !is_any_good) {
            return Err(choice.explain(edition.shortfall().unwrap_or(loss)));
        }
        write(len..len, &[])?;
        output
            .flush()
            .map_err(|error| Error::write(OUTPUT, error))?;
        Ok((
            output,
            Salvage {
                len,
                holes,
                has_end,
            },
        ))
    }
}
