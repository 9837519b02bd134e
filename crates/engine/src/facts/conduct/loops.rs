//! Whether an async fixture hands over something that works only in its own event loop.

use ruff_python_ast::helpers::any_over_expr;
use ruff_python_ast::statement_visitor::{StatementVisitor, walk_stmt};
use ruff_python_ast::visitor::{self, Visitor};
use ruff_python_ast::{self as ast, Expr, Stmt};
use ruff_text_size::{Ranged, TextRange};

use crate::facts::module_names::ModuleNames;
use crate::facts::scan::last_name;

/// By package, the calls whose result is tied to the loop that they are made in.
const BOUND: [(&str, &[&str]); 13] = [
    ("aio_pika", &["connect", "connect_robust"]),
    ("aiohttp", &["AppRunner", "ClientSession", "TCPConnector", "TestClient", "TestServer"]),
    ("aiomysql", &["connect", "create_pool"]),
    ("aiopg", &["connect", "create_pool"]),
    ("anyio", &["connect_tcp", "create_task_group", "open_process"]),
    (
        "asyncio",
        &[
            "Future",
            "TaskGroup",
            "create_subprocess_exec",
            "create_subprocess_shell",
            "create_task",
            "ensure_future",
            "get_event_loop",
            "get_running_loop",
            "open_connection",
            "open_unix_connection",
            "start_server",
            "start_unix_server",
        ],
    ),
    ("asyncmy", &["connect", "create_pool"]),
    ("asyncpg", &["connect", "create_pool"]),
    ("asyncssh", &["connect", "create_server", "listen"]),
    ("grpc", &["insecure_channel", "secure_channel", "server"]),
    ("nats", &["connect"]),
    ("playwright", &["async_playwright"]),
    ("websockets", &["connect", "serve"]),
];

/// A server answers only while its loop runs, whatever the fixture yields.
const SERVERS: [&str; 4] = ["AppRunner", "serve", "start_server", "start_unix_server"];

/// The awaited methods whose result is as tied to the loop as their owner. Others give data.
const OPENERS: [&str; 9] = [
    "__aenter__",
    "acquire",
    "channel",
    "create_connection",
    "create_server",
    "launch",
    "new_context",
    "start",
    "ws_connect",
];

pub(super) fn held(function: &ast::StmtFunctionDef, outer: &ModuleNames) -> Option<TextRange> {
    let mut walk = Walk { outer, bound: Vec::new(), server: None, held: None };
    StatementVisitor::visit_body(&mut walk, &function.body);
    walk.held
}

struct Walk<'a> {
    outer: &'a ModuleNames<'a>,
    /// Variables, each with the call that ties it to the loop.
    bound: Vec<(&'a str, TextRange)>,
    server: Option<TextRange>,
    held: Option<TextRange>,
}

impl<'a> Walk<'a> {
    fn is_binding(&self, call: &ast::ExprCall) -> bool {
        let callee = last_name(&call.func);
        let mut packages = BOUND.iter().filter(|(_, calls)| calls.contains(&callee)).peekable();
        packages.peek().is_some()
            && self.outer.dotted(&call.func).is_some_and(|dotted| {
                let is_async = !dotted.contains(".sync.")
                    && (!dotted.starts_with("grpc.") || dotted.contains(".aio."));
                is_async && packages.any(|(it, _)| dotted.split('.').next() == Some(it))
            })
    }

    fn variable(&self, name: &str) -> Option<TextRange> {
        self.bound.iter().rfind(|(it, _)| *it == name).map(|(_, call)| *call)
    }

    /// The call that ties a value to the loop.
    fn origin(&self, value: &Expr) -> Option<TextRange> {
        match value {
            Expr::Name(it) => self.variable(&it.id),
            Expr::Await(it) => {
                let call = it.value.as_call_expr()?;
                let callee = last_name(&call.func);
                let gives_data = matches!(callee, "create_task" | "ensure_future");
                let is_opener = (self.is_binding(call) && !gives_data) || OPENERS.contains(&callee);
                self.origin(&it.value).filter(|_| is_opener)
            }
            Expr::Call(call) if self.is_binding(call) => Some(call.range()),
            Expr::Call(call) => match &*call.func {
                Expr::Attribute(it)
                    if it.attr.starts_with("create_") || OPENERS.contains(&it.attr.as_str()) =>
                {
                    self.origin(&it.value)
                }
                // An object that is built on a connection keeps it.
                callee if last_name(callee).starts_with(char::is_uppercase) => {
                    let keywords = call.arguments.keywords.iter().map(|it| &it.value);
                    call.arguments.args.iter().chain(keywords).find_map(|it| self.origin(it))
                }
                _ => None,
            },
            Expr::Tuple(ast::ExprTuple { elts, .. }) | Expr::List(ast::ExprList { elts, .. }) => {
                elts.iter().find_map(|it| self.origin(it))
            }
            Expr::Dict(it) => it.iter_values().find_map(|it| self.origin(it)),
            Expr::Lambda(it) => self.captured(|names| names.visit_expr(&it.body)),
            _ => None,
        }
    }

    fn captured(&self, visit: impl FnOnce(&mut Captures)) -> Option<TextRange> {
        let mut captures = Captures { walk: self, found: None };
        visit(&mut captures);
        captures.found
    }

    fn bind(&mut self, target: Option<&'a Expr>, value: &Expr) {
        let origin = self.origin(value);
        let is_server = |it: &Expr| {
            it.as_call_expr()
                .is_some_and(|it| SERVERS.contains(&last_name(&it.func)) && self.is_binding(it))
        };
        if any_over_expr(value, is_server) {
            self.server = self.server.or(origin);
        }
        let parts = match target {
            Some(Expr::Tuple(it)) => &it.elts[..],
            other => other.map(std::slice::from_ref).unwrap_or_default(),
        };
        for variable in parts.iter().filter_map(Expr::as_name_expr) {
            self.bound.retain(|(it, _)| variable.id != *it);
            self.bound.extend(origin.map(|call| (variable.id.as_str(), call)));
        }
    }

    fn hand_over(&mut self, value: Option<&Expr>) {
        self.held = self.held.or_else(|| self.origin(value?));
    }
}

impl<'a> StatementVisitor<'a> for Walk<'a> {
    fn visit_stmt(&mut self, statement: &'a Stmt) {
        match statement {
            Stmt::FunctionDef(it) => {
                let origin = self.captured(|names| names.visit_body(&it.body));
                self.bound.extend(origin.map(|call| (it.name.as_str(), call)));
            }
            Stmt::ClassDef(_) => {}
            Stmt::Assign(it) => self.bind(it.targets.first(), &it.value),
            Stmt::AnnAssign(ast::StmtAnnAssign { target, value: Some(value), .. }) => {
                self.bind(Some(target), value)
            }
            Stmt::With(with) => {
                with.items
                    .iter()
                    .for_each(|it| self.bind(it.optional_vars.as_deref(), &it.context_expr));
                walk_stmt(self, statement);
            }
            Stmt::Return(it) => self.hand_over(it.value.as_deref()),
            Stmt::Expr(it) => {
                if let Expr::Yield(yielded) = &*it.value {
                    self.hand_over(yielded.value.as_deref());
                    self.held = self.held.or(self.server);
                }
            }
            _ => walk_stmt(self, statement),
        }
    }
}

/// Finds a variable in a nested function that is tied to the loop.
struct Captures<'w, 'a> {
    walk: &'w Walk<'a>,
    found: Option<TextRange>,
}

impl Visitor<'_> for Captures<'_, '_> {
    fn visit_expr(&mut self, expression: &Expr) {
        match expression {
            Expr::Name(it) => self.found = self.found.or(self.walk.variable(&it.id)),
            _ => visitor::walk_expr(self, expression),
        }
    }
}
