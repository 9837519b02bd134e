//! The language server. It shows what `check` finds, and answers from the same model.
//!
//! The `session` thread talks to the editor, and builds a `model` of one file where that is enough.
//! The `background` thread keeps a model of each whole project. `features` answer from either.

mod background;
mod disk;
mod features;
mod model;
mod protocol;
mod session;
mod syntax;

use std::io::{self, BufReader, Read, Write};
use std::path::PathBuf;
use std::sync::mpsc;

use fixturecheck_engine::workspace::Threads;

use self::protocol::Client;
use self::session::Event;

/// How a session came to its end.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Ending {
    /// The editor asked for a shutdown first.
    Orderly,
    Abrupt,
}

/// Serves one editor until it leaves. `python` counts where the editor names no environment.
pub fn serve(
    input: impl Read + Send + 'static,
    output: impl Write + Send + 'static,
    python: Option<PathBuf>,
) -> io::Result<Ending> {
    let (sender, events) = mpsc::channel();
    let from_editor = sender.clone();
    std::thread::Builder::new().spawn(move || {
        let mut input = BufReader::new(input);
        while let Some(message) = protocol::read(&mut input) {
            _ = from_editor.send(Event::Received(message));
        }
        _ = from_editor.send(Event::Disconnected);
    })?;
    let run = move || session::run(Client::new(output), events, sender, python);
    Threads::new().and_then(|threads| threads.run(run)).flatten().map_err(io::Error::other)
}
