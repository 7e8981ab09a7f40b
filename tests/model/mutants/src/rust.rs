// SPDX-License-Identifier: GPL-2.0

//! Finds the mutants of a Rust file.

use crate::site::Editor;
use std::ops::Range;
use syn::spanned::Spanned;
use syn::visit::{self, Visit};
use syn::{BinOp, Block, Expr, Signature, Stmt};

/// Calls that have no effect on the lock.
const IDLE_CALLS: [&str; 3] = ["count", "delay", "relax"];

/// Each ordering, and those one step weaker.
const WEAKER: [(&str, &[&str]); 3] = [
    ("Acquire", &["Relaxed"]),
    ("Release", &["Relaxed"]),
    ("AcqRel", &["Acquire", "Release"]),
];

pub fn mutate(mut editor: Editor<'_>) -> syn::Result<String> {
    let file = syn::parse_file(editor.text)?;
    Finder(&mut editor).visit_file(&file);
    Ok(editor.finish())
}

struct Finder<'a, 'b>(&'a mut Editor<'b>);

fn range(node: &impl Spanned) -> Range<usize> {
    node.span().byte_range()
}

/// The name of what `expr` calls.
fn callee(expr: &Expr) -> Option<String> {
    match expr {
        Expr::MethodCall(call) => Some(call.method.to_string()),
        Expr::Call(call) => callee(&call.func),
        Expr::Path(path) => Some(path.path.segments.last()?.ident.to_string()),
        Expr::Try(inner) => callee(&inner.expr),
        _ => None,
    }
}

fn is_idle(stmt: &Stmt) -> bool {
    matches!(stmt, Stmt::Expr(expr, Some(_)) if callee(expr).is_some_and(|it| IDLE_CALLS.contains(&&*it)))
}

impl Finder<'_, '_> {
    fn function(&mut self, signature: &Signature, body: &Block) {
        // The switches are not constants.
        if signature.constness.is_none() {
            self.0.function = signature.ident.to_string();
            self.visit_block(body);
        }
    }

    /// Adds a mutant in which `test` is not made, but taken to be `outcome`.
    fn assume(&mut self, test: &Expr, outcome: bool) {
        if !matches!(test, Expr::Let(_)) {
            let number = self.0.add(&format!("assume {outcome}"), range(test));
            let switch = format!("(if crate::switch::is_on({number}) {{ {outcome} }} else {{ ");
            self.0.wrap(range(test), switch, " })");
        }
    }

    fn weaken<'a>(&mut self, call: &Expr, args: impl IntoIterator<Item = &'a Expr>) {
        for arg in args.into_iter().filter(|arg| matches!(arg, Expr::Path(_))) {
            let ordering = WEAKER
                .iter()
                .find(|it| Some(it.0) == callee(arg).as_deref());
            for weaker in ordering.map_or(&[][..], |it| it.1) {
                let number = self.0.add(&format!("weaken to {weaker}"), range(call));
                let weaker = format!("core::sync::atomic::Ordering::{weaker}");
                let switch = format!("if crate::switch::is_on({number}) {{ {weaker} }} else {{ ");
                self.0.wrap(range(arg), switch, " }");
            }
        }
    }
}

impl Visit<'_> for Finder<'_, '_> {
    fn visit_item_fn(&mut self, item: &syn::ItemFn) {
        self.function(&item.sig, &item.block);
    }

    fn visit_impl_item_fn(&mut self, item: &syn::ImplItemFn) {
        self.function(&item.sig, &item.block);
    }

    fn visit_trait_item_fn(&mut self, item: &syn::TraitItemFn) {
        if let Some(body) = &item.default {
            self.function(&item.sig, body);
        }
    }

    fn visit_stmt(&mut self, stmt: &Stmt) {
        if is_idle(stmt) {
            return;
        }
        if matches!(stmt, Stmt::Expr(expr, Some(_)) if callee(expr).is_some()) {
            let number = self.0.add("drop", range(stmt));
            self.0.wrap(
                range(stmt),
                format!("if !crate::switch::is_on({number}) {{ "),
                " }",
            );
        }
        visit::visit_stmt(self, stmt);
    }

    fn visit_expr(&mut self, expr: &Expr) {
        match expr {
            Expr::If(it)
                if it.else_branch.is_none() && it.then_branch.stmts.iter().all(is_idle) =>
            {
                return
            }
            Expr::If(it) => self.assume(&it.cond, false),
            Expr::While(it) => self.assume(&it.cond, false),
            Expr::Binary(it) if matches!(it.op, BinOp::And(_) | BinOp::Or(_)) => {
                // Each operand in turn has no say. A chain of them is taken apart further down.
                for operand in [&*it.left, &*it.right] {
                    if !matches!(operand, Expr::Binary(inner) if inner.op.span().source_text() == it.op.span().source_text())
                    {
                        self.assume(operand, matches!(it.op, BinOp::And(_)));
                    }
                }
            }
            // The one ordering that is part of a name.
            Expr::MethodCall(it) if it.method == "clear_low_byte_release" => {
                let number = self.0.add("weaken to Relaxed", range(expr));
                let word = &self.0.text[range(&it.receiver)];
                let weaker = format!("crate::switch::clear_low_byte_relaxed(&{word})");
                let switch = format!("if crate::switch::is_on({number}) {{ {weaker} }} else {{ ");
                self.0.wrap(range(expr), switch, " }");
            }
            Expr::MethodCall(it) => self.weaken(expr, &it.args),
            Expr::Call(it) => self.weaken(expr, &it.args),
            _ => {}
        }
        visit::visit_expr(self, expr);
    }
}
