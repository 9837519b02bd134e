//! What we know after small programs. Agreement with Python allows knowing less; these do not.

use super::import;
use crate::facts::SequenceKind;
use crate::interpreter::{Items, Order, Rest, Value};

/// Like `repr`. `?` is an unknown, `|` parts alternatives, `-` is absence, `~` is any order.
pub(super) fn show(value: &Value) -> String {
    let list = |items: &Items, order| {
        let more = match items.rest {
            Rest::NONE => None,
            Rest::Count(count) => Some(format!("*{count}")),
            Rest::Unknown => Some("*?".into()),
        };
        let all: Vec<_> = items.listed.iter().map(show).chain(more).collect();
        format!("{}{}", if order == Order::Listed { "" } else { "~" }, all.join(", "))
    };
    match value {
        Value::Unbound => "-".into(),
        Value::Either(all) => all.iter().map(show).collect::<Vec<_>>().join("|"),
        Value::Known(name) => name.to_string(),
        Value::OfTruth(truth) => format!("?{truth}"),
        Value::Volatile(_) => "?volatile".into(),
        Value::None => "None".into(),
        Value::Bool(truth) => if *truth { "True" } else { "False" }.into(),
        Value::Int(number) => number.to_string(),
        Value::Str(text) => format!("'{text}'"),
        Value::Text(prefix, suffix) => format!("'{prefix}?{suffix}'"),
        Value::Path(path) => format!("Path({})", path.display()),
        Value::Sequence(sequence) => {
            let items = list(&sequence.items.borrow(), sequence.order());
            match sequence.kind {
                SequenceKind::List => format!("[{items}]"),
                SequenceKind::Tuple => format!("({items})"),
                SequenceKind::Set | SequenceKind::FrozenSet => format!("{{{items}}}"),
                SequenceKind::View => format!("view({items})"),
                SequenceKind::Iterator => format!("iter({items})"),
            }
        }
        Value::Dict(dict) => {
            let pair = |key: &Value, it| Value::known(&format!("{}: {}", show(key), show(&it)));
            format!("{{{}}}", list(&dict.each(pair), dict.order()))
        }
        Value::Function(function) => format!("def {}", function.original().code.name),
        Value::Class(class) => format!("class {}", class.name),
        Value::Instance(instance) => format!("{}()", instance.class.name),
        Value::Fixture(fixture, _) => {
            format!("fixture {}", fixture.declared_name().unwrap_or_default())
        }
        _ => "?".into(),
    }
}

/// Each program leaves the expected value in `x`. `u` is unknown.
#[track_caller]
fn check_with(others: &[(&str, &[u8])], programs: &[(&str, &str)]) {
    let outcome = |program| {
        import(&format!("from outside import u\n{program}\n"), others, |python, module| {
            show(&python.force(module.get("x").unwrap_or(Value::Unbound)))
        })
    };
    let wrong = programs.iter().map(|(program, expected)| (program, expected, outcome(program)));
    let wrong: Vec<_> = wrong.filter(|(_, expected, found)| *expected != found).collect();
    assert!(wrong.is_empty(), "program, expected, found: {wrong:#?}");
}

#[track_caller]
fn check(programs: &[(&str, &str)]) {
    check_with(&[], programs);
}

#[test]
fn strings_keep_their_known_ends() {
    check(&[
        ("x = f'db_{u}_url'", "'db_?_url'"),
        ("x = '%s_%d' % ('a', 1)", "'a_1'"),
        ("x = '{{{a}{}}}'.format(1, a='b')", "'{b1}'"),
        ("x = '_'.join(' a  b '.split()).upper()[1:]", "'_B'"),
        ("x = ('test_' + u).startswith('test')", "True"),
    ]);
}

#[test]
fn a_change_shows_through_every_alias() {
    check(&[
        ("x = y = [1]\ny += [3]\ny.insert(1, 2)\ny[0] = 0", "[0, 2, 3]"),
        ("x = y = {'a': 1}\ny |= {'b': 2}\ndel y['a']", "{'b': 2}"),
        ("x = y = {'a', 'b'}\ny -= {'a'}", "{'b'}"),
        ("x, y = [1], [2]\n(x if u else y).append(3)", "[1, 3|-]"),
        ("import copy\nx = [[1]]\ncopy.deepcopy(x)[0].append(2)", "[[1]]"),
        ("x = [1]\nu(x)", "[1, *?]"),
    ]);
}

#[test]
fn a_set_has_no_order() {
    check(&[
        ("x = list({'b', 'a'})", "[~'b', 'a']"),
        ("x = list({'b', 'a'})[0]", "?"),
        ("x = sorted({'b', 'a'})", "['a', 'b']"),
        ("x = len({1, 2, 1, True})", "2"),
        ("x = []\nfor it in {'a', 'b'}: x.append(it)", "[~'a', 'b']"),
    ]);
}

#[test]
fn an_iterator_gives_its_items_once() {
    check(&[
        ("x = list(zip('ab', range(5)))", "[('a', 0), ('b', 1)]"),
        ("it = iter([1])\nlist(it)\nx = list(it)", "[1|-]"),
        ("def f(): yield 1\nx = f()", "iter(*?)"),
        ("x = bool(iter([]))", "True"),
    ]);
}

#[test]
fn an_unknown_condition_gives_alternatives() {
    check(&[
        ("y = [1]\nif u: pass\nelif y.pop(): pass\nx = len(y) == 0", "?"),
        ("n = 0\ndef f():\n class C:\n  if u: n = 5\n  a = n\n return C.a\nx = f()", "5|0"),
        ("if u: x = 1\nelse: x = 2", "1|2"),
        ("if u: x = 1", "1|-"),
        ("if u: raise ValueError\nelse: x = 2", "2"),
        ("x = u and 0", "?false"),
        ("x = 1 if u or True else 2", "1"),
        ("def f():\n if u: return 1\n return 2\nx = f()", "1|2"),
    ]);
}

#[test]
fn a_loop_of_unknown_length_may_run_often() {
    check(&[
        ("x = 0\nfor it in (1, 2, 3):\n if it == 3: break\n x += it", "3"),
        ("n = 0\nfor _ in u: n += 1\nx = n == 2", "?"),
        ("x = []\nwhile u: x.append(1)", "[1|-, *?]"),
        ("x = False\nfor _ in u: x = True", "True|False"),
        ("x = [n for n in range(1000)]", "[*1000]"),
    ]);
}

#[test]
fn calls_and_classes_are_followed() {
    check(&[
        (
            "def f(a, /, b=2, *c, d, **e): return a, b, c, d, e\nx = f(1, d=4, z=5)",
            "(1, 2, (), 4, {'z': 5})",
        ),
        ("def f(n):\n def g(): return n\n return g\nx = f(1)(), f(2)()", "(1, 2)"),
        (
            "class A: n = 1\nclass B(A): pass\nclass C(A): n = 2\nclass D(B, C): pass\nx = D().n",
            "2",
        ),
        ("class A: n = 1\nclass B(A):\n if u: n = 2\nx = B.n", "2|1"),
        (
            "class A:\n def f(self): return 1\nclass B(A):\n def f(self): return super().f() + 1\nx = B().f()",
            "2",
        ),
        (
            "import pytest\ndef make(n): return pytest.fixture(name=n)(lambda: 1)\nx = make('db')",
            "fixture db",
        ),
    ]);
}

#[test]
fn imports_are_followed_to_their_definitions() {
    let files: [(&str, &[u8]); 4] = [
        ("/p/shop/__init__.py", b"from .names import *"),
        ("/p/shop/names.py", b"__all__ = ['A']\nA, B = 'a', 'b'"),
        ("/p/ping.py", b"from pong import x"),
        ("/p/pong.py", b"from ping import x"),
    ];
    check_with(
        &files,
        &[
            ("from shop import A as x", "'a'"),
            ("import shop.names\nx = shop.names.B", "'b'"),
            ("from shop import B as x", "?"),
            ("from ping import x", "?"),
            ("from pathlib import Path\nx = Path(__file__).parent / 'a'", "Path(/p/a)"),
        ],
    );
}

#[test]
fn work_is_bounded() {
    check(&[
        ("def f(): return f() + f()\nx = f()", "?"),
        ("s = 'a'\nfor _ in range(200): s += s\nx = len(s)", "?"),
        ("y = [1]\nfor _ in range(200): y = y + y\nx = 1 in y", "True"),
        ("d = {u: 1}\nfor _ in range(200): d = {**d, **d}\nx = len(d)", "?"),
        ("a = (1,)\nfor _ in range(200): a = (lambda *a: a)(*a, *a)\nx = len(a)", "?"),
        ("import os\ns = 'a'\nfor _ in range(200): s = os.path.join(s, s)\nx = s", "?"),
        ("import pathlib\nx = pathlib.Path('a')\nfor _ in range(200): x = x / x", "?"),
        ("y = []\ny.append(y)\nx = y == y", "?"),
    ]);
}

#[test]
fn all_statements_share_a_budget() {
    let endless = format!("def f(): return f() + f()\n{}", "f()\n".repeat(40));
    let costly =
        "def g():\n n = 0\n for _ in range(40):\n  for _ in range(40): n += 1\n return n\n";
    check(&[(&format!("{costly}x = g()"), "1600"), (&format!("{endless}x = 'a' + 'b'"), "'ab'")]);
    let late =
        import(&format!("{costly}{endless}x = g()"), &[], |_, it| show(&it.get("x").unwrap()));
    assert!(late.starts_with('?'), "{late}");
}
