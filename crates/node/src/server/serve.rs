//! One incoming stream: who may ask for what, and the answer.

use gavid::{Kind, Message};
use quinn::{RecvStream, SendStream};
use tokio::sync::{OwnedSemaphorePermit, mpsc};

use super::caller::Caller;
use super::shared::Shared;
use super::shares;
use crate::config::Member;
use crate::entry::Query;
use crate::limits::MAX_REQUEST_LEN;
use crate::name::{Name, Upload};
use crate::net::{Frame, StreamError, accept_preamble, read_body, read_frame, read_len, write};

/// What a page of the catalogue counts as in a member's buffer, for the work that it takes.
const PAGE_COST: usize = 1 << 20;
/// A client that leaves this many acknowledgements unread loses its stream.
const MAX_UNREAD_REPLIES: usize = 1024;

type Result<T = ()> = std::result::Result<T, StreamError>;

pub(super) async fn serve(
    shared: &Shared,
    caller: &Caller,
    mut send: SendStream,
    mut recv: RecvStream,
) -> Result {
    accept_preamble(&mut recv, shared.cluster.epoch()).await?;
    match (read_frame(&mut recv, MAX_REQUEST_LEN).await?, caller.member) {
        (Frame::Greeting, _) => {
            write(
                &mut send,
                Frame::Health(shared.signals.disk_fault()).encode(),
            )
            .await
        }
        (Frame::List(query), _) => list(shared, caller, query, &mut send).await,
        (Frame::Message(request), _) if request.kind() == Kind::Retrieve => {
            retrieve(shared, caller, name_of(&request)?, &mut send).await
        }
        (Frame::Votes, Member::Node(node)) => take_votes(shared, caller, node, recv).await,
        (Frame::Votes, Member::Client(_)) => {
            Err(StreamError::Forbidden("votes without being a node"))
        }
        (Frame::Upload(upload) | Frame::Abandon(upload), member)
            if member != Member::Client(upload.owner) =>
        {
            Err(StreamError::Forbidden(
                "a request for another client's upload",
            ))
        }
        (Frame::Upload(upload), _) => take_upload(shared, caller, upload, send, recv).await,
        (Frame::Abandon(upload), _) => {
            let _room = caller.reserve(0).await;
            shared
                .engine
                .commit(move |engine| engine.discard(upload).map(drop))
                .await;
            Ok(())
        }
        _ => Err(StreamError::Forbidden("a frame that opens no stream")),
    }
}

fn name_of(message: &Message) -> Result<Name> {
    Name::of(message).ok_or(StreamError::Malformed)
}

async fn list(shared: &Shared, caller: &Caller, query: Query, send: &mut SendStream) -> Result {
    let _room = caller.reserve(PAGE_COST).await;
    let page = shared
        .engine
        .query(move |engine| engine.store.list(query))
        .await;
    write(send, page.map_or_else(Frame::Refused, Frame::Page).encode()).await
}

async fn retrieve(shared: &Shared, caller: &Caller, name: Name, send: &mut SendStream) -> Result {
    let room = caller.reserve(0).await;
    let located = shares::locate(shared, name).await;
    drop(room);
    let located = match located {
        Ok(located) => located,
        Err(refusal) => return write(send, Frame::Refused(refusal).encode()).await,
    };
    let _room = caller.reserve(located.len).await;
    let config = shared.cluster.config(name);
    let answer = |share| Frame::Message(config.answer(&name.instance(), located.commitment, share));
    let reply = shares::read(shared, located)
        .await
        .map_or_else(Frame::Refused, answer);
    write(send, reply.encode()).await
}

/// Reads a frame once the member has room for it.
async fn next_frame(
    caller: &Caller,
    recv: &mut RecvStream,
    limit: usize,
) -> Result<(Frame, OwnedSemaphorePermit)> {
    let len = read_len(recv, limit).await?;
    let room = caller.reserve(len).await;
    Ok((read_body(recv, len).await?, room))
}

async fn take_votes(shared: &Shared, caller: &Caller, node: usize, mut recv: RecvStream) -> Result {
    let limit = shared.cluster.max_fragment_frame();
    loop {
        match next_frame(caller, &mut recv, limit).await? {
            (Frame::Message(vote), room) if matches!(vote.kind(), Kind::Echo | Kind::Ready) => {
                let name = name_of(&vote)?;
                shared
                    .engine
                    .submit_within(room, move |engine| engine.on_vote(node, name, vote));
            }
            (Frame::Ask(name), room) => {
                shared
                    .engine
                    .submit_within(room, move |engine| engine.on_ask(node, name));
            }
            _ => return Err(StreamError::Forbidden("something other than a vote")),
        }
    }
}

async fn take_upload(
    shared: &Shared,
    caller: &Caller,
    upload: Upload,
    mut send: SendStream,
    recv: RecvStream,
) -> Result {
    let (replies, mut outgoing) = mpsc::channel(MAX_UNREAD_REPLIES);
    shared
        .engine
        .submit_within(caller.reserve(0).await, move |engine| {
            engine.attach(upload, replies)
        });
    let reply = async move {
        while let Some(frame) = outgoing.recv().await {
            write(&mut send, frame.encode()).await?;
            if matches!(frame, Frame::Refused(_)) {
                break;
            }
        }
        Ok(())
    };
    let result = tokio::select! {
        result = take_sends(shared, caller, upload, recv) => result,
        result = reply => result,
    };
    shared.engine.submit(move |engine| engine.detach(upload));
    result
}

async fn take_sends(
    shared: &Shared,
    caller: &Caller,
    upload: Upload,
    mut recv: RecvStream,
) -> Result {
    let limit = shared.cluster.max_frame();
    loop {
        let (Frame::Message(message), room) = next_frame(caller, &mut recv, limit).await? else {
            return Err(StreamError::Forbidden("something other than a SEND"));
        };
        let name = name_of(&message)?;
        if message.kind() != Kind::Send || name.upload != upload {
            return Err(StreamError::Forbidden(
                "something other than a SEND of its upload",
            ));
        }
        shared
            .engine
            .submit_within(room, move |engine| engine.on_send(name, message));
    }
}
