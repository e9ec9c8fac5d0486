//! `mec demo`.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::Path;
use std::time::{Duration, Instant};

use monotone_erasure::archive::{Archiver, FileId, OutputFile, Search, Sites};
use monotone_erasure::mbf::Formula;
use monotone_erasure::mec::Layout;

use super::files::{self, Job};
use super::plan::PlanOptions;
use super::stellar::POLICY;
use crate::failure::{Failure, Outcome};
use crate::output::{print, size};

const LOST_ORGANISATIONS: [&str; 6] = ["a1", "a2", "a3", "b1", "b2", "b3"];
const LOST_NODES: [&str; 5] = ["c1", "d2", "e3", "f1", "g2"];
const FILE_LEN: u64 = 64 << 20;

/// Encode a file under Stellar's policy, lose all that it allows, and get the file back
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  mec demo")]
pub(crate) struct Args {
    /// Run real servers on loopback instead, kill some, corrupt another, and read the file back
    #[cfg(feature = "cluster")]
    #[arg(long)]
    cluster: bool,
}

impl Args {
    pub(crate) fn run(self) -> Outcome {
        #[cfg(feature = "cluster")]
        if self.cluster {
            return super::cluster::demo();
        }
        let job = Job::default();
        let folder = tempfile::Builder::new()
            .prefix("mec-demo-")
            .tempdir()
            .map_err(failed)?;
        let (watched, path) = (job.clone(), folder.path().to_owned());
        files::on_signal(move || {
            watched.abandon();
            drop(fs::remove_dir_all(path));
        })?;
        let (original, fragments) = (
            folder.path().join("sample"),
            folder.path().join("fragments"),
        );
        let restored = folder.path().join("restored");

        let layout = plan()?;
        let mut sample = blake3::Hasher::new().finalize_xof().take(FILE_LEN);
        (File::create(&original).and_then(|mut file| io::copy(&mut sample, &mut file)))
            .map_err(failed)?;
        let id = encode(&layout, &original, &fragments, &job)?;
        lose(&fragments)?;
        decode(&fragments, &restored, &job)?;
        if fs::read(original).map_err(failed)? != fs::read(restored).map_err(failed)? {
            return Err(Failure::damaged(
                "the rebuilt file differs from the original",
            ));
        }
        print(format_args!(
            "Compare  identical to the original, byte for byte\n         id {id}"
        ))?;
        print("\nNow try your own: mec plan '2 of (aws, gcp, 2 of (nas, usb, tape))'")
    }
}

fn plan() -> Outcome<Layout> {
    let backend = files::backend()?;
    let policy: Formula = POLICY.parse().map_err(Failure::usage)?;
    let plan = PlanOptions::default().plan(&policy)?;
    let layout = Layout::new(plan.layout()).map_err(Failure::usage)?;
    print("Policy   Stellar's: any 5 of 7 organisations, each through any 2 of its 3 nodes")?;
    print(format_args!(
        "         {}",
        POLICY.replace('\n', "\n         ")
    ))?;
    let proof = if plan.is_optimal() {
        ", proved to be the least"
    } else {
        ""
    };
    let (expansion, nodes) = (layout.expansion(), layout.nodes().len());
    print(format_args!(
        "Plan     expansion {expansion:.2}{proof}; a copy on each node would take {nodes}"
    ))?;
    print(format_args!("Backend  {}", backend.name()))?;
    Ok(layout)
}

fn encode(layout: &Layout, original: &Path, fragments: &Path, job: &Job) -> Outcome<FileId> {
    let archiver = Archiver::new(layout).options(job.options()?);
    let (file, start) = (File::open(original).map_err(failed)?, Instant::now());
    let work = || archiver.store_file(&file, "sample", &Sites::folder(fragments));
    let receipt = job.show("encoding", Some(FILE_LEN), work)?;
    let speed = speed(start.elapsed());
    let file_len = |node: &String| Ok(fs::metadata(fragments.join(node).join("sample.mec"))?.len());
    let stored: u64 = layout
        .nodes()
        .iter()
        .map(file_len)
        .sum::<io::Result<_>>()
        .map_err(failed)?;
    print(format_args!(
        "Encode   {} to {} fragments, {} in all, {speed}\n         in {}",
        size(FILE_LEN),
        layout.nodes().len(),
        size(stored),
        fragments.display(),
    ))?;
    Ok(receipt.id)
}

fn lose(fragments: &Path) -> Outcome {
    for node in LOST_ORGANISATIONS.iter().chain(&LOST_NODES) {
        fs::remove_dir_all(fragments.join(node)).map_err(failed)?;
    }
    print(format_args!(
        "Delete   two whole organisations ({})\n         and one node of each other ({})",
        LOST_ORGANISATIONS.join(" "),
        LOST_NODES.join(" "),
    ))
}

fn decode(fragments: &Path, restored: &Path, job: &Job) -> Outcome {
    let (left, start) = (
        fs::read_dir(fragments).map_err(failed)?.count(),
        Instant::now(),
    );
    let survey = Search::new().path(fragments).run(&job.options()?)?;
    let mut decoder = survey.select(None)?;
    let mut file = OutputFile::create(restored, false, &job.cleanup)?;
    job.show("decoding", Some(FILE_LEN), || decoder.decode(&mut file))?;
    file.finish()?;
    print(format_args!(
        "Decode   from the {left} fragments left, {}",
        speed(start.elapsed())
    ))
}

fn speed(time: Duration) -> String {
    let rate = FILE_LEN as f64 / time.as_secs_f64();
    format!("at {}/s with hashing and flushing", size(rate as u64))
}

fn failed(error: io::Error) -> Failure {
    Failure::io(format_args!(
        "cannot work in {}: {error}",
        std::env::temp_dir().display()
    ))
}
