//! The limit on nesting. The parser has none, and walking or dropping a tree recurses.

use ruff_python_ast::token::TokenKind;
use ruff_python_parser::Mode;
use ruff_python_parser::lexer::lex;

use super::Unreadable;

/// Brackets, blocks and chained operators each count as one level.
pub(super) const NESTING_LIMIT: usize = 10_000;

/// No tree of a smaller file can exhaust the stack, so it is spared a pass over its tokens.
const SAFE_SIZE: usize = 128 << 10;

pub(super) fn too_deep() -> Unreadable {
    Unreadable::past_limit(format!("the code nests more than {NESTING_LIMIT} levels deep"))
}

pub(super) fn check_if_large(text: &str) -> Result<(), Unreadable> {
    if text.len() > SAFE_SIZE { check(text) } else { Ok(()) }
}

/// Bounds the depth of the tree from its tokens.
pub(super) fn check(text: &str) -> Result<(), Unreadable> {
    use TokenKind as Token;
    let mut lexer = lex(text, Mode::Module);
    let mut depth_at_brackets = Vec::new();
    let (mut depth, mut blocks, mut open_lambdas) = (0, 0usize, 0usize);
    loop {
        match lexer.next_token() {
            Token::EndOfFile => return Ok(()),
            Token::Indent => blocks += 1,
            Token::Dedent => blocks = blocks.saturating_sub(1),
            Token::Lpar | Token::Lsqb | Token::Lbrace => {
                depth += 1;
                depth_at_brackets.push(depth);
            }
            Token::Rpar | Token::Rsqb | Token::Rbrace => {
                depth = depth_at_brackets.pop().unwrap_or(0)
            }
            // The commas between a lambda's parameters end nothing.
            Token::Comma if open_lambdas > 0 => {}
            Token::Comma | Token::Newline | Token::Semi => {
                depth = depth_at_brackets.last().copied().unwrap_or(0);
            }
            Token::Lambda => (depth, open_lambdas) = (depth + 1, open_lambdas + 1),
            Token::Colon => open_lambdas = open_lambdas.saturating_sub(1),
            Token::And | Token::Or => {}
            Token::If | Token::Await | Token::Yield | Token::Not => depth += 1,
            operator if operator.is_operator() => depth += 1,
            _ => {}
        }
        if depth + blocks > NESTING_LIMIT {
            return Err(too_deep());
        }
    }
}
