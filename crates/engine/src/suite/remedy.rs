//! What would mend a finding. A rule says it, and `edits` turns it into changes to the text.

use crate::Name;
use crate::project::Place;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Remedy {
    /// The expression, which makes an iterator, becomes a list.
    MakeList(Place),
    /// The fixture method, by the name in its `def`, becomes static.
    MakeStatic(Place),
    /// An argument or string that asks for a fixture gets another name.
    RespellRequest { place: Place, to: Name },
    /// The function around the place gets an argument.
    AddArgument { within: Place, name: Name },
    /// The fixture, by the name in its `def`, goes.
    DeleteFixture(Place),
    /// The mark that is applied at the place gets another name.
    RespellMark { place: Place, from: Name, to: Name },
    /// The function, by the name in its `def`, gets the name under which pytest calls it.
    RenameFunction { place: Place, to: Name },
}

impl Remedy {
    pub(crate) fn place(self) -> Place {
        match self {
            Self::MakeList(place)
            | Self::MakeStatic(place)
            | Self::DeleteFixture(place)
            | Self::RespellRequest { place, .. }
            | Self::AddArgument { within: place, .. }
            | Self::RespellMark { place, .. }
            | Self::RenameFunction { place, .. } => place,
        }
    }

    /// Those of a lower turn go first, since they can make a later one needless or wrong: a
    /// corrected argument may be the missing one, and either may use a fixture that seemed unused.
    pub fn turn(self) -> u8 {
        match self {
            Self::DeleteFixture(_) => 2,
            Self::AddArgument { .. } => 1,
            _ => 0,
        }
    }
}
