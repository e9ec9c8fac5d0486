//! Two jobs on one name at once.

use std::io::{self, Read};
use std::sync::{Arc, Barrier};
use std::thread;

use archive::{Error, FileId, Format};

use super::jobs::Encode;
use super::world::{Name, World};

/// An empty input that runs something when it is read.
struct Pause<F>(Option<F>);

impl<F: FnOnce()> Read for Pause<F> {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        self.0.take().into_iter().for_each(|run| run());
        Ok(0)
    }
}

impl World {
    pub(super) fn race(&mut self, name: Name) {
        match self.rng.usize(..4) {
            0 => self.race_threads(name),
            1 => self.encode_within_encode(name),
            kind => self.encode_after_survey(name, kind == 2),
        }
    }

    fn race_threads(&mut self, name: Name) {
        let jobs = [(); 2].map(|()| self.plan(name, Some(Format::V2)));
        if jobs[0].data == jobs[1].data {
            return;
        }
        // Locks are on the folders of a job's own nodes and of the stored versions.
        let is_shared = |node: &String| jobs[1].layout.index_of(node).is_some();
        let share_a_lock = jobs[0].layout.nodes().iter().any(is_shared)
            || self.held(name).iter().any(|it| it.is_sound);
        let (barrier, disks) = (Barrier::new(2), &self.disks);
        let run = |job: &Encode| {
            // Each has looked at the sites before either goes on.
            let mut pause = Pause(Some(|| _ = barrier.wait()));
            let result = job.run(job.data.chain(&mut pause), disks);
            pause.0.into_iter().for_each(|wait| wait());
            result
        };
        let results = thread::scope(|scope| {
            let other = scope.spawn(|| run(&jobs[1]));
            [run(&jobs[0]), other.join().unwrap()]
        });
        jobs.iter()
            .zip(&results)
            .for_each(|(job, result)| self.record(job, result));
        if !share_a_lock && results.iter().all(Result::is_ok) {
            for job in &jobs {
                assert!(self.decode(name, Some(FileId::of(&job.data))).unwrap() == job.data);
            }
            assert!(matches!(
                self.decode(name, None),
                Err(Error::Ambiguous { .. })
            ));
            return self.meet("both writers won");
        }
        assert!(
            results[0].is_ok() != results[1].is_ok(),
            "not exactly one writer won"
        );
        self.assert_whole(&jobs[usize::from(results[1].is_ok())]);
        self.meet("threads raced");
    }

    fn encode_within_encode(&mut self, name: Name) {
        let [outer, inner] = [(); 2].map(|()| self.plan(name, None));
        if outer.data == inner.data {
            return;
        }
        let mut first = None;
        let pause = Pause(Some(|| {
            first = Some(inner.run(&inner.data[..], &self.disks))
        }));
        let second = outer.run(outer.data.chain(pause), &self.disks);
        let first = first.unwrap();
        self.record(&inner, &first);
        self.record(&outer, &second);
        assert!(
            first.is_ok() && second.is_err(),
            "an overtaken encode went on"
        );
        self.assert_whole(&inner);
        self.meet("encode overtaken");
    }

    fn encode_after_survey(&mut self, name: Name, repairs: bool) {
        if repairs {
            self.damage(name);
        }
        let Ok(survey) = self.survey_for(name, &Arc::default()) else {
            return;
        };
        let job = self.plan(name, None);
        let result = job.run(&job.data[..], &self.disks);
        self.record(&job, &result);
        result.unwrap();
        self.log.push(format!(
            "a survey from before goes on, to repair: {repairs}"
        ));
        if repairs {
            for file in survey.inventory(None).files {
                self.meet_if(!file.repair().failures.is_empty(), "repair overtaken");
            }
        } else {
            self.meet_if(survey.remove(name).is_err(), "remove overtaken");
        }
        self.assert_whole(&job);
    }

    fn assert_whole(&self, winner: &Encode) {
        let held = self.held(winner.name);
        let edition = self
            .editions_of(winner.name)
            .rfind(|it| it.1.data == winner.data);
        let (index, edition) = edition.unwrap();
        let sound = held.iter().filter(|it| it.is_sound && it.edition == index);
        assert_eq!(
            sound.count(),
            edition.files.len(),
            "the winner is not whole"
        );
        self.assert_stored(winner.name, &winner.data);
    }
}
