//! Random programs, from the rules in `grammar.txt`.

use fastrand::Rng;
use rustc_hash::FxHashMap;

pub(super) struct Grammar {
    /// For each kind, its forms that end a derivation, then all of them.
    rules: FxHashMap<&'static str, [Vec<&'static str>; 2]>,
}

impl Grammar {
    pub(super) fn read() -> Self {
        let mut rules = FxHashMap::default();
        for section in include_str!("grammar.txt").split("\n== ").skip(1) {
            let (kind, forms) = section.split_once('\n').unwrap();
            let (simple, others) = forms.split_once("\n--\n").unwrap_or((forms, ""));
            let [simple, others] = [simple, others]
                .map(|it| it.lines().flat_map(|it| it.split(" ¦ ")).filter(|it| !it.is_empty()));
            rules.insert(kind, [simple.clone().collect(), simple.chain(others).collect()]);
        }
        Self { rules }
    }

    /// The top-level statements that follow [`PRELUDE`].
    pub(super) fn program(&self, random: &mut Rng) -> Vec<String> {
        let mut count = 0;
        let kinds = ["statement"; 6].into_iter().chain(["observation"; 5]);
        kinds.map(|kind| self.expand(kind, 3, random, &mut count)).collect()
    }

    fn expand(&self, kind: &str, depth: u32, random: &mut Rng, count: &mut u32) -> String {
        let forms = &self.rules[kind][usize::from(depth > 0)];
        *count += 1;
        let form = forms[random.usize(..forms.len())].replace('§', &count.to_string());
        let form = form.replace('⏎', "\n");
        let mut pieces = form.split('$');
        let mut text = pieces.next().unwrap_or_default().to_owned();
        for piece in pieces {
            let end = piece.find(|it: char| !it.is_ascii_alphabetic()).unwrap_or(piece.len());
            let line = text.rsplit('\n').next().unwrap_or_default();
            let margin = format!("\n{}", " ".repeat(line.len() - line.trim_start().len()));
            // A kind with only one list of forms is a choice, not a further level.
            let [simple, all] = &self.rules[kind];
            let depth = depth.saturating_sub((simple.len() < all.len()).into());
            text += &self.expand(&piece[..end], depth, random, count).replace('\n', &margin);
            text += &piece[end..];
        }
        text
    }
}

/// It gives each variable of the grammar a value. We cannot see into `outside`.
pub(super) const PRELUDE: &str = r#"
import contextlib, copy, functools, itertools, os.path, pathlib
from outside import U0, U1, U2, N, S, NS, SS, risky
i0, i1, s0, s1, b0 = 0, 2, "a", "b,c", False
l0, l1, w0, w1, t0 = [1, 2, 3], [4, 0], ["b", "a"], ["c", "a.b", "a/b"], (1, 2)
d0, d1, e0, e1, m = {"a": 1, "b": 2}, {}, {"a", "b", "c"}, {"a"}, {"x": [5], "y": l1}
class Base:
    n = 7
    shared = [8]
    def __init__(self, k=1):
        self.k = k
        self.own = [k]
    def total(self, more=0):
        return self.n + self.k + more
    def bump(self):
        self.k += 1
        return self
    @classmethod
    def label(cls):
        return cls.__name__
    @staticmethod
    def twice(x):
        return x * 2
class Left(Base):
    pass
class Right(Base):
    n = 9
class Both(Left, Right):
    def __init__(self, k=1):
        super().__init__(k + 1)
        self.n = k
    def total(self, more=0):
        return super().total(more) + 100
o0, o1 = Base(), Both(2)
"#;
