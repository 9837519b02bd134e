//! The thread that talks to the editor. It takes in every message that has come before it does
//! any work, so it never works on a text that is outdated already.

mod alone;
mod checks;
mod documents;
mod folders;
mod handshake;
mod inbox;
mod notifications;
mod requests;
mod settings;
mod units;

use std::collections::BTreeSet;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender};
use std::time::Instant;

use fixturecheck_engine::Error;
use fixturecheck_engine::workspace::{Threads, Workspace};
use lsp_server::{ErrorCode, Message};
use lsp_types::MessageType;
use rustc_hash::FxHashMap;
use serde_json::Value;

use self::checks::Sweeps;
use self::documents::Documents;
use self::folders::{Folders, Home};
pub(crate) use self::inbox::Event;
use self::inbox::Inbox;
use self::requests::Pending;
use self::units::Units;
use crate::Ending;
use crate::background::{self, Job, Outcome};
use crate::disk::WatchedDisk;
use crate::features::diagnostics::ByFile;
use crate::protocol::{Abilities, Client, Editor};

struct Session {
    client: Client,
    inbox: Inbox,
    abilities: Abilities,
    disk: Arc<WatchedDisk>,
    sweeps: Sweeps,
    workspace: Arc<Workspace>,
    documents: Documents,
    last_edit: Instant,
    folders: Folders,
    /// Of the files that are open or asked about.
    homes: FxHashMap<PathBuf, Home>,
    /// `homes` and `units` are those of the present folders and files.
    is_arranged: bool,
    units: Units,
    background: Sender<Job>,
    /// The background is given one job at a time, so that none grows stale in a queue.
    is_background_busy: bool,
    pending: Vec<Pending>,
    published: ByFile,
    /// What is said only once.
    told: BTreeSet<String>,
}

pub(crate) fn run(
    mut client: Client,
    events: Receiver<Event>,
    sender: Sender<Event>,
    python: Option<PathBuf>,
) -> Result<Ending, Error> {
    let mut inbox = Inbox::new(events);
    let too_early = (ErrorCode::ServerNotInitialized, "`initialize` must come first");
    let Some(start) = handshake::wait_for(Some("initialize"), too_early, &mut inbox, &mut client)
    else {
        return Ok(Ending::Abrupt);
    };
    let disk = Arc::new(WatchedDisk::default());
    let workspace = Arc::new(Workspace::new(disk.clone()));
    let mut session = Session {
        client,
        inbox,
        abilities: Abilities::of(&start.params["capabilities"]),
        disk,
        sweeps: Sweeps::new(),
        background: background::start(workspace.clone(), sender)?,
        workspace,
        documents: Documents::new(),
        last_edit: Instant::now(),
        folders: Folders::new(handshake::folders(&start.params), python),
        homes: FxHashMap::default(),
        is_arranged: false,
        units: Units::default(),
        is_background_busy: false,
        pending: Vec::new(),
        published: ByFile::new(),
        told: BTreeSet::new(),
    };
    session.client.respond(start.id, Ok(handshake::introduction(session.abilities)));
    session.configure(&start.params["initializationOptions"]);
    loop {
        match Threads::catch(|| session.step()) {
            Ok(ControlFlow::Break(ending)) => return Ok(ending),
            Ok(ControlFlow::Continue(())) if session.client.is_gone => return Ok(Ending::Abrupt),
            Ok(ControlFlow::Continue(())) => {}
            Err(error) => session.recover(&error),
        }
    }
}

impl Session {
    /// Handles one event, or else does one piece of work, or else waits.
    fn step(&mut self) -> ControlFlow<Ending> {
        if let Some(event) = self.inbox.take(!self.pending.is_empty()) {
            return self.handle(event);
        }
        self.sweep_if_due();
        self.arrange();
        if self.answer_one() || self.diagnose_early() {
            return ControlFlow::Continue(());
        }
        self.publish_for_unaffected();
        let next_check = self.start_check();
        if !self.compare_checks() {
            self.inbox.wait(next_check.into_iter().fold(self.next_sweep(), Instant::min));
        }
        ControlFlow::Continue(())
    }

    fn handle(&mut self, event: Event) -> ControlFlow<Ending> {
        match event {
            Event::Disconnected => return ControlFlow::Break(Ending::Abrupt),
            Event::Received(Err(malformed)) => self.client.reject(malformed),
            Event::Received(Ok(Message::Request(request))) if request.method == "shutdown" => {
                self.client.respond(request.id, Ok(Value::Null));
                let too_late = (ErrorCode::InvalidRequest, "the server has been shut down");
                handshake::wait_for(None, too_late, &mut self.inbox, &mut self.client);
                return ControlFlow::Break(Ending::Orderly);
            }
            Event::Received(Ok(Message::Notification(it))) if it.method == "exit" => {
                return ControlFlow::Break(Ending::Abrupt);
            }
            Event::Received(Ok(Message::Request(request))) => self.accept(request),
            Event::Received(Ok(Message::Notification(notification))) => self.note(notification),
            Event::Received(Ok(Message::Response(_))) => {}
            Event::Finished(outcome) => {
                self.is_background_busy = false;
                match outcome {
                    Outcome::Checked(unit, report) => self.take_report(unit, *report),
                    Outcome::Answered { question, units, answer } => {
                        self.take_answer(&question, &units, answer);
                    }
                }
            }
        }
        ControlFlow::Continue(())
    }

    /// After a panic outside any check or answer. Waiting keeps one that recurs from spinning.
    fn recover(&mut self, error: &Error) {
        self.tell_once(MessageType::Error, error.to_string());
        self.fail_pending(|_| true, ErrorCode::InternalError, &error.to_string());
        self.inbox.wait(Instant::now() + Sweeps::SHORTEST_PAUSE);
    }

    fn editor(&self) -> Editor {
        let open =
            self.documents.iter().map(|(path, it)| (path.clone(), (it.uri.clone(), it.version)));
        Editor { abilities: self.abilities, open: open.collect() }
    }

    fn tell_once(&mut self, kind: MessageType, message: String) {
        if !self.told.contains(&message) {
            self.client.show(kind, &message);
            self.told.insert(message);
        }
    }

    fn send(&mut self, job: Job) {
        self.is_background_busy |= !matches!(job, Job::Forget(_));
        _ = self.background.send(job);
    }
}
