//! What the protocols promise, and why. This module holds no code.
//!
//! # Assumptions
//!
//! The network may delay, reorder and duplicate messages. Dispersers and readers may do anything.
//! BLAKE3 has no known collision. The faulty servers form a *tolerated* set, which means:
//!
//! 1. It is no kernel. So every kernel has an honest member, and the honest servers are a quorum.
//! 2. It holds no overlap of two quorums. So the honest part of any quorum meets every quorum: it
//!    is a kernel.
//!
//! A *reliable* set is one whose honest part is sure to be a kernel. By 2, every quorum is one. If
//! the quorum system was given a fail-prone system, the faulty servers must be in that as well.
//! [`Config::new`](crate::Config::new) checks that every kernel can decode.
//!
//! # Your duties
//!
//! - Authenticate the sender of each message, and give all peers the same [`Config`](crate::Config).
//! - Make a step's [`Persist`](crate::Persist) durable before you carry out the rest of it.
//! - Get every message between honest peers through in the end. When a link breaks or either end
//!   restarts, calling `resend` on both ends does that.
//! - Bound the number of instances that a peer can make you open. Each is bounded in size.
//!
//! # The rounds
//!
//! A server echoes the first commitment that the disperser sends it with a valid share. It sends
//! READY, once, on ECHO from a quorum or READY from a kernel. It completes on READY from a reliable
//! set.
//!
//! **One commitment.** A kernel of READYs has an honest one, so each honest READY goes back to a
//! quorum of echoes. Two quorums share an honest server, which echoes once. So all honest READYs
//! name the same commitment.
//!
//! **Termination.** With an honest disperser all honest servers echo its commitment. They are a
//! quorum, so all send READY; that quorum is reliable, so all complete.
//!
//! **Agreement.** A server that completes has READY from a kernel of honest servers. Every honest
//! server hears that kernel and sends READY too, and so all complete.
//!
//! A server that has completed echoes nothing more, and one that is ready echoes no other
//! commitment. Neither echo could matter: agreement needs READYs alone.
//!
//! # `Gavid`, `GavidH` and `Broadcast`
//!
//! A vote counts only with its sender's fragment. A server that is about to send READY therefore
//! holds a kernel's fragments. It decodes them, encodes the result, and aborts unless that gives
//! the commitment again. If it does, every fragment is that of one piece of data, padding included,
//! and any set decodes to it. If it does not, it does not for any set, so no honest server sends
//! READY. Every server that completes has its own fragment from that encoding, so any kernel of
//! honest servers can serve a reader.
//!
//! In `Broadcast` a server that has echoed the commitment sends READY without the fragment. Its
//! ECHO reaches everyone, so such a READY only counts later, never less.
//!
//! # `Lean` and `Whole`
//!
//! Only SEND carries a fragment. Termination and agreement hold as above, since neither argument
//! looked at fragments. The idea is that of AVID-M in DispersedLedger, on general quorums.
//!
//! **Availability.** A completed commitment was echoed by a quorum. The honest part of that quorum
//! is a kernel, and each member persisted its checked share before it echoed. All of them complete
//! and then answer. So a reader hears a kernel name the commitment, and gets fragments that decode.
//!
//! **Correctness.** Honest servers answer only after they complete, and give only a share under the
//! completed commitment. A reader believes only a kernel, so all readers settle on one commitment.
//! Were servers to answer earlier, a disperser could send two codewords to two kernels, and two
//! readers would see two files. Nobody has checked the encoding yet, so each reader does, as above:
//! all get the same data, or all get [`Output::Invalid`](crate::Output::Invalid). With an honest
//! disperser the commitment is its own, and the data is what it dispersed.
//!
//! **What is weaker.** A server can complete without its share. The data survives any tolerated
//! set at once, but an arbitrary kernel can serve it only after such servers have
//! [rebuilt](crate::Reader::rebuilding) theirs.
//!
//! `Whole` is `Lean` with the value itself as every server's fragment, and an ECHO that waits for
//! approval. So a value completes only if a kernel of honest servers approved it, and it is sure to
//! complete if its disperser is honest and all honest servers approve.
