//! pytest-factoryboy: `register` defines a fixture for the factory, for the model, and for each
//! of the model's attributes.

use std::rc::Rc;

use indexmap::IndexMap;

use super::Model;
use crate::interpreter::{
    Args, Class, Decorator, Fixture, Interpreter, Need, Opening, Timing, Value,
};
use crate::names::name;
use crate::project::Place;
use crate::suite::Reason;
use crate::{Name, NamePattern};

pub(super) static MODEL: Model = Model {
    packages: &["pytest_factoryboy"],
    call,
    aliases: &[
        ("pytest_factoryboy.fixture", &["register"], "pytest_factoryboy.register"),
        ("pytest_factoryboy.fixture", &["LazyFixture"], "pytest_factoryboy.LazyFixture"),
    ],
    hook_packages: &["pytest_factoryboy"],
    ..Model::NONE
};

fn call(python: &mut Interpreter, function: &str, args: &Args) -> Option<Value> {
    Some(match function {
        "register" => match args.find(0, "factory_class") {
            Some(factory) => register(python, args, factory.value.clone(), args.place),
            None => Decorator::with(register, args.clone()),
        },
        "LazyFixture" | "named_model" => Value::Record(name(function), Rc::new(args.clone())),
        _ => return None,
    })
}

fn register(python: &mut Interpreter, options: &Args, factory: Value, place: Place) -> Value {
    let factory = python.force(factory);
    let given = python.force(options.get(1, "_name"));
    let described = factory.as_class().and_then(|class| {
        python.thoroughly(|python| {
            let model = if matches!(given, Value::None) {
                model_name(python, class)?
            } else {
                given.as_str()?
            };
            Some((class, model, declarations(python, class)))
        })
    });
    let Some((class, model, (mut attributes, is_whole))) = described else {
        python.open_current_scope(Opening::any(Reason::ComputedName, place));
        python.mentions.insert(NamePattern::any());
        return factory;
    };
    if !is_whole {
        let names =
            NamePattern::Affixes { prefix: name(&format!("{model}__")), suffix: Name::default() };
        python.open_current_scope(Opening { names, reason: Reason::ComputedName, place });
        python.mentions.insert(names);
    }
    for (key, arg) in &options.keywords {
        attributes.get_mut(key).into_iter().for_each(|value| *value = arg.value.clone());
    }
    let mut model_needs = Vec::new();
    for (attribute, value) in attributes {
        let fixture = name(&format!("{model}__{attribute}"));
        let needs = python.thoroughly(|python| needs_of(python, &value, class));
        let is_related = matches!(&value, Value::Record(kind, _) if kind.starts_with("Related"));
        // A related factory points back at the model, and is built after it.
        if is_related {
            let related = needs.iter().map(|it| it.name).chain([fixture]);
            model_needs.extend(related.map(|name| Need { name, timing: Timing::Afterwards }));
        } else {
            model_needs.push(Need { name: fixture, timing: Timing::Before });
        }
        python.bind(
            fixture,
            Fixture::generated(if is_related { Vec::new() } else { needs }, place).into_value(),
        );
    }
    let factory_name = underscore(&class.name);
    python.mention(factory_name);
    if python.bound_here(factory_name).is_none() {
        python.bind(factory_name, Fixture::generated(Vec::new(), place).into_value());
    }
    python.bind(model, Fixture::generated(model_needs, place).into_value());
    factory
}

fn needs_of(python: &mut Interpreter, declaration: &Value, owner: &Rc<Class>) -> Vec<Need> {
    let Value::Record(kind, args) = declaration else { return Vec::new() };
    let need = |name| Need { name, timing: Timing::Before };
    match python.force(args.get(0, "factory")) {
        Value::Str(fixture) if kind == "LazyFixture" => vec![need(fixture)],
        Value::Function(function) => {
            function.original().code.parameters.iter().map(|it| need(it.name)).collect()
        }
        factory => {
            let Some(factory) = factory_class(python, factory) else { return Vec::new() };
            let Some(model) = model_name(python, &factory) else { return Vec::new() };
            // The other model's attributes are asked for too, but for those that lead back.
            let owner = model_name(python, owner);
            let (mut attributes, is_whole) = declarations(python, &factory);
            attributes.retain(|_, value| match value {
                Value::Record(kind, _) if kind.starts_with("Related") => false,
                Value::Record(kind, args) if kind == "SubFactory" => {
                    factory_class(python, args.get(0, "factory"))
                        .is_some_and(|it| model_name(python, &it) != owner)
                }
                _ => true,
            });
            let timing = if is_whole { Timing::Before } else { Timing::Perhaps };
            let attributes =
                attributes.keys().map(|it| Need { name: name(&format!("{model}__{it}")), timing });
            attributes.chain([need(model)]).collect()
        }
    }
}

/// A class, or its dotted path.
fn factory_class(python: &mut Interpreter, factory: Value) -> Option<Rc<Class>> {
    let factory = match python.force(factory) {
        Value::Str(path) => {
            let (module, class) = path.rsplit_once('.')?;
            let module = python.module_named(name(module));
            let class = python.attribute(module, name(class));
            python.force(class)
        }
        other => other,
    };
    factory.as_class().cloned()
}

fn model_name(python: &mut Interpreter, factory: &Rc<Class>) -> Option<Name> {
    let lineage = python.lineage(factory);
    let metas = lineage.order(factory).filter_map(|it| it.scope.get(name("Meta")));
    let model = metas.into_iter().find_map(|meta| meta.as_class()?.scope.get(name("model")))?;
    match python.force(model) {
        Value::Class(class) => Some(underscore(&class.name)),
        Value::Known(dotted) => dotted.rsplit('.').next().map(underscore),
        Value::Record(_, named) => named.get(1, "name").as_str().map(|it| underscore(&it)),
        // Django's `app.Model`
        Value::Str(label) => label.rsplit('.').next().map(underscore),
        _ => None,
    }
}

/// The factory's attributes, and whether those are all.
fn declarations(python: &mut Interpreter, factory: &Rc<Class>) -> (IndexMap<Name, Value>, bool) {
    let lineage = python.lineage(factory);
    let mut found = IndexMap::new();
    for class in lineage.order(factory).rev() {
        let parameters =
            class.scope.get(name("Params")).and_then(|it| Some(it.as_class()?.scope.entries()));
        for (key, value) in class.scope.entries().into_iter().chain(parameters.unwrap_or_default())
        {
            let is_method = value.as_function().is_some_and(|it| {
                it.traits.borrow().binding != crate::interpreter::Binding::Instance
            });
            if !key.starts_with('_') && key != "Meta" && key != "Params" && !is_method {
                found.insert(key, value);
            }
        }
    }
    let has_traits = lineage.find(factory, name("Params")).is_some();
    (found, lineage.unknown_base.is_none() && !has_traits)
}

/// `HTTPServerFactory` becomes `http_server_factory`.
fn underscore(camel: &str) -> Name {
    let letters: Vec<char> = camel.chars().collect();
    let mut result = String::new();
    for (index, letter) in letters.iter().enumerate() {
        let before = index.checked_sub(1).map(|it| letters[it]);
        let ends_word = before.is_some_and(|it| it.is_ascii_lowercase() || it.is_ascii_digit());
        let ends_acronym = before.is_some_and(|it| it.is_ascii_uppercase())
            && letters.get(index + 1).is_some_and(char::is_ascii_lowercase);
        if letter.is_ascii_uppercase() && (ends_word || ends_acronym) {
            result.push('_');
        }
        result.extend(letter.to_lowercase());
    }
    name(&result)
}

#[cfg(test)]
mod tests {
    #[test]
    fn words_end_at_capitals_and_after_acronyms() {
        assert_eq!(super::underscore("HTTPServer2Factory"), "http_server2_factory");
    }
}
