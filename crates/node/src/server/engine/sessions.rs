//! Uploads in progress: the client's stream.

use gavid::Message;
use tokio::sync::mpsc;

use super::Engine;
use super::voting::OWNER;
use crate::config::Member;
use crate::name::{Name, Upload};
use crate::net::{Frame, Reason};
use crate::store::Result;

/// The stream on which a client sends an upload.
#[derive(Debug)]
pub(super) struct Session {
    replies: mpsc::Sender<Frame>,
    /// Whether the manifest has come, after which no more stripes will.
    pub(super) is_all_sent: bool,
}

impl Engine {
    /// Takes a client's new stream, which ends any older one of the same upload.
    pub(in crate::server) fn attach(
        &mut self,
        upload: Upload,
        replies: mpsc::Sender<Frame>,
    ) -> Result {
        self.sessions.insert(
            upload,
            Session {
                replies,
                is_all_sent: false,
            },
        );
        self.idle.forget(upload);
        Ok(())
    }

    /// Notes that a stream has ended, unless a newer one has taken its place.
    pub(in crate::server) fn detach(&mut self, upload: Upload) -> Result {
        if self
            .sessions
            .get(&upload)
            .is_some_and(|session| session.replies.is_closed())
        {
            self.sessions.remove(&upload);
        }
        self.effects.wakes_healer |= self
            .store
            .entry(upload)?
            .is_none_or(|entry| entry.needs_healing());
        Ok(())
    }

    pub(in crate::server) fn on_send(&mut self, name: Name, send: Message) -> Result {
        let (upload, client) = (name.upload, Member::Client(name.upload.owner));
        let Some(session) = self.sessions.get_mut(&upload) else {
            return Ok(());
        };
        session.is_all_sent |= name.is_manifest();
        if !self
            .open
            .admits(client, name, send.share().map_or(0, gavid::Share::size))
        {
            self.reject(upload, Reason::Busy, "has too much open".into());
        } else if self.store.entry(upload)?.is_some()
            && self.store.part(name)?.completed().is_none()
        {
            self.reject(
                upload,
                Reason::Invalid,
                format!("sent {name}, which its manifest does not list"),
            );
        } else if let Some(share) = send.share()
            && self.store.would_overwrite(name, share)?
        {
            let offence = format!("sent {name} again, with other bytes");
            self.reject(upload, Reason::Invalid, offence);
        } else {
            self.step(name, client, |server| server.handle(OWNER, send))?;
            self.effects.to_clients.push((upload, Frame::Taken(name)));
        }
        Ok(())
    }

    /// Ends an upload's stream because of what its client did.
    pub(super) fn reject(&mut self, upload: Upload, reason: Reason, offence: String) {
        let refusal = reason.because(format_args!("says that this client {offence}"));
        self.effects
            .to_clients
            .push((upload, Frame::Refused(refusal)));
        self.complain(Member::Client(upload.owner), offence);
    }

    pub(super) fn reply_now(&mut self, upload: Upload, frame: Frame) {
        if self
            .sessions
            .get(&upload)
            .is_some_and(|session| session.replies.try_send(frame).is_err())
        {
            self.sessions.remove(&upload);
        }
    }

    /// After a failed write: tells every client, and frees what their uploads have taken so far.
    pub(super) fn refuse_all_sessions(&mut self, fault: &str) -> Result {
        let sessions = std::mem::take(&mut self.sessions);
        for session in sessions.values() {
            session
                .replies
                .try_send(Frame::Refused(Reason::Disk.because(fault)))
                .ok();
        }
        // Each frees its file, even if the index then fails.
        let results: Vec<_> = sessions
            .into_keys()
            .map(|upload| self.discard(upload))
            .collect();
        results
            .into_iter()
            .try_for_each(|result| result.map(drop))?;
        self.store.flush()
    }
}
