//! The ids that pytest gives to rows, for the two things that can go wrong with them.

use rustc_hash::FxHashMap;

use crate::facts::string_literals;
use crate::interpreter::{Args, Chance, Interpreter, Items, Order, Rest, Value, Volatile};
use crate::project::{Behaviour, Place, Project};
use crate::suite::{Instability, Parametrization, Variation};

/// What pytest makes of a longer string depends on its version and options.
const TEXT_LIMIT: usize = 100;

const HOOK: &str = "pytest_make_parametrize_id";

/// What the project's configuration makes us look for.
#[derive(Default)]
struct Concerns(Option<(bool, bool)>);

/// An id, or the part of one that a single value gives.
#[derive(Clone)]
enum Part {
    /// Equal texts give equal ids.
    Text(String),
    Varies(Volatile),
    /// It is unknown, or made of the row's position.
    Other,
}

struct Id {
    parts: Vec<Part>,
    /// It is made from the values, which a hook can take over.
    is_generated: bool,
    /// It is taken from `ids=`.
    is_listed: bool,
    is_certain: bool,
}

pub(super) struct Rows<'a> {
    pub(super) items: &'a Items,
    pub(super) order: Order,
    pub(super) are_bare: bool,
    pub(super) place: Place,
}

pub(super) fn check(python: &mut Interpreter, args: &Args, rows: &Rows, it: &mut Parametrization) {
    let project = python.project;
    let concerns = &mut python.memory::<Concerns>().0;
    let (is_strict, uses_xdist) = *concerns
        .get_or_insert_with(|| (has_strict_ids(project), Instability::matters_to(project)));
    if !is_strict && !uses_xdist {
        return;
    }
    let given = python.settle(args.get(3, "ids"));
    let (listed, listed_order) = match given {
        Value::Sequence(_) | Value::Dict(_) => python.iterate(given.clone()),
        _ => (Items::of(Vec::new()), Order::Listed),
    };
    let may_vary = python.has_volatile_values || rows.order.max(listed_order) > Order::Unknown;
    if !is_strict && !may_vary {
        return;
    }
    let are_paired = rows.order.max(listed_order) == Order::Listed && rows.items.is_exact();
    let mut maker = Maker { python, given, listed, are_paired, rows };
    let ids: Vec<_> =
        rows.items.listed.iter().enumerate().map(|(at, row)| maker.id(at, row)).collect();

    let ids_at = args.find(3, "ids").map_or(rows.place, |it| it.place);
    let place_of = |id: &Id| if id.is_listed { ids_at } else { rows.place };
    let is_trusted = |id: &Id| !id.is_generated || !has_id_hook(python);
    if is_strict
        && rows.items.rest == Rest::NONE
        && let Some((id, text)) = duplicate(&ids).filter(|(id, _)| is_trusted(id))
    {
        let problem = format!("several rows have the id `{text}`, which strict ids forbid");
        it.refuse(problem, Some(place_of(id)));
    }
    if uses_xdist && may_vary {
        let by_order = |is_listed, order| {
            let cause = match order {
                Order::Hashed => Variation::SetOrder,
                Order::Shuffled => Variation::Shuffling,
                _ => return None,
            };
            let mut own = ids.iter().filter(|it| it.is_listed == is_listed);
            let first = own.next()?;
            own.any(|it| !it.known_parts().eq(first.known_parts())).then(|| {
                (
                    first,
                    Instability { cause, given_at: place_of(first), source: None, is_sure: false },
                )
            })
        };
        let by_value = ids.iter().find_map(|id| Some((id, id.variation(place_of(id))?)));
        let found = by_value
            .or_else(|| by_order(false, rows.order))
            .or_else(|| by_order(true, listed_order));
        it.instability = found.filter(|(id, _)| is_trusted(id)).map(|(_, it)| Box::new(it));
    }
}

fn has_strict_ids(project: &Project) -> bool {
    let (addopts, config) = (&project.addopts, &project.config);
    let can_override = project.addopts_override_options();
    let is_overridden = addopts.all(&["-o", "--override-ini"]).any(|it| it.starts_with("strict"));
    let is_strict =
        || (can_override && addopts.has("--strict")) || config.flag("strict") == Some(true);
    project.pytest_has(Behaviour::StrictIds)
        && (can_override || !is_overridden)
        && config.flag("strict_parametrization_ids").unwrap_or_else(is_strict)
}

fn has_id_hook(python: &Interpreter) -> bool {
    let modules = python.imported_modules();
    let is_known = |name: &str| {
        name.starts_with("_pytest") || crate::models::plugins::has_modelled_hooks(name)
    };
    modules.iter().any(|it| !is_known(&it.name) && it.source.mentions(HOOK))
}

/// One of two rows with the same id, and that id.
fn duplicate(ids: &[Id]) -> Option<(&Id, String)> {
    let mut seen = FxHashMap::default();
    ids.iter().filter(|it| it.is_certain).find_map(|id| {
        let parts: Vec<_> = id.known_parts().collect::<Option<_>>()?;
        let text = parts.join("-");
        let earlier: &Id = seen.insert(text.clone(), id)?;
        Some((if earlier.is_generated { earlier } else { id }, text.escape_debug().to_string()))
    })
}

impl Id {
    fn known_parts(&self) -> impl Iterator<Item = Option<&str>> {
        self.parts
            .iter()
            .map(|it| if let Part::Text(text) = it { Some(text.as_str()) } else { None })
    }

    fn variation(&self, given_at: Place) -> Option<Instability> {
        let volatile = self
            .parts
            .iter()
            .find_map(|it| if let Part::Varies(it) = it { Some(it) } else { None })?;
        let cause = match volatile.chance {
            Chance::Random => Variation::Random,
            Chance::Uuid => Variation::Uuid,
            Chance::Clock => Variation::Clock,
        };
        let is_sure = volatile.is_unique && self.is_certain;
        Some(Instability { cause, given_at, source: Some(volatile.place), is_sure })
    }
}

struct Maker<'a, 'p> {
    python: &'a mut Interpreter<'p>,
    /// The argument `ids`, and its items.
    given: Value,
    listed: Items,
    /// We know which of those items belongs to which row.
    are_paired: bool,
    rows: &'a Rows<'a>,
}

impl Maker<'_, '_> {
    fn id(&mut self, position: usize, row: &Value) -> Id {
        let is_certain = !row.may_be_unbound();
        let row = self.python.settle(row.clone().bound());
        let id = |parts, is_listed| Id { parts, is_generated: false, is_listed, is_certain };
        if let Value::Row(param) = &row {
            match self.python.settle(param.keyword("id")) {
                Value::None => {}
                own => return id(vec![self.part(&own)], false),
            }
        }
        match self.listed.listed.get(position).cloned() {
            Some(Value::None) if self.are_paired && self.listed.is_exact() => {}
            Some(listed) => {
                // A row that we cannot look into may be a `pytest.param` with an id of its own.
                let may_be_param =
                    row.is_vague() && !matches!(row, Value::Literal(_) | Value::Volatile(_));
                let has_own = |it: &Value| matches!(it, Value::Row(_));
                let is_placed = self.are_paired || !self.rows.items.listed.iter().any(has_own);
                let is_certain = !may_be_param
                    && is_placed
                    && self.rows.items.is_exact()
                    && self.listed.is_exact();
                let part =
                    if matches!(listed, Value::None) { Part::Other } else { self.part(&listed) };
                return Id { is_certain, ..id(vec![part], true) };
            }
            None if self.listed.length() != Some(0) => return id(vec![Part::Other], true),
            None => {}
        }
        let cells = match &row {
            Value::Row(param) if param.has_more_positional => None,
            Value::Row(param) => Some(param.positional.iter().map(|it| it.value.clone()).collect()),
            _ if self.rows.are_bare => Some(vec![row]),
            Value::Sequence(cells) => cells.peek(),
            _ => None,
        };
        let parts = match cells {
            Some(cells) => cells.into_iter().map(|it| self.generated_part(it)).collect(),
            None => vec![Part::Other],
        };
        Id { is_generated: true, ..id(parts, false) }
    }

    fn generated_part(&mut self, value: Value) -> Part {
        let value = self.python.settle(value);
        if matches!(self.given, Value::None | Value::Sequence(_) | Value::Dict(_)) {
            return self.part(&value);
        }
        let args = Args::of([value.clone()], self.rows.place);
        match self.python.probe(|python| python.call(self.given.clone(), args)).0 {
            Value::None => self.part(&value),
            made => self.part(&made),
        }
    }

    fn part(&mut self, value: &Value) -> Part {
        let text = match value {
            Value::None => Some("None".into()),
            Value::Bool(truth) => Some(if *truth { "True" } else { "False" }.into()),
            Value::Int(number) => Some(number.to_string()),
            Value::Str(text) => Some(text.to_string()),
            Value::Literal(place) | Value::Numeral(place) => {
                literal(&self.python.project.sources.get(place.file).text()[place.span])
            }
            Value::Volatile(it) if it.is_scalar => return Part::Varies(**it),
            Value::Function(it) if it.traits.borrow().unknown_decorator.is_none() => self
                .python
                .attribute(value.clone(), "__name__".into())
                .as_str()
                .map(|it| it.to_string()),
            Value::Class(it) if it.unknown_decorator.get().is_none() => self
                .python
                .attribute(value.clone(), "__name__".into())
                .as_str()
                .map(|it| it.to_string()),
            Value::Known(name) if BUILT_IN_TYPES.contains(&name.as_str()) => Some(name.to_string()),
            _ => None,
        };
        text.filter(|it| it.len() <= TEXT_LIMIT).map_or(Part::Other, Part::Text)
    }
}

const BUILT_IN_TYPES: [&str; 9] =
    ["bool", "bytes", "dict", "float", "int", "list", "set", "str", "tuple"];

/// The id of a value that is written as `code`.
fn literal(code: &str) -> Option<String> {
    if code.starts_with("lambda ") || code.starts_with("lambda:") {
        return Some("<lambda>".into());
    }
    if code.starts_with(|it: char| it.is_ascii_digit() || it == '-' || it == '.') {
        // Python writes other numbers with an exponent, or with all their digits.
        let number =
            code.replace('_', "").parse::<f64>().ok().filter(|_| code.contains(['.', 'e']))?;
        return (number == 0.0 || (1e-4..1e16).contains(&number.abs()))
            .then(|| format!("{number:?}"));
    }
    // Bytes without escapes are their own text.
    let is_plain_bytes = code.starts_with("b\"") || code.starts_with("b'");
    let code = if is_plain_bytes && !code.contains('\\') { &code[1..] } else { code };
    let quoted = code.trim_start_matches(['r', 'R', 'u']);
    let quote = quoted.chars().next().filter(|it| matches!(it, '"' | '\''))?;
    // Anything but one string would have more of these quotes, or end in something else.
    (quoted.ends_with(quote) && quoted.matches(quote).count() == 2).then_some(())?;
    string_literals(code).pop()
}
