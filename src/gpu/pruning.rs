//! Removes the branches of a shader that its constants rule out, before the driver sees it.
//!
//! Drivers would remove them too, but only after inlining every function at every call. A kernel that
//! packs a run calls the whole conversion for each of its pixels, so that took most of the compile.

use wgpu::naga::{
    self, Arena, Block, Expression, Handle, Literal, Module, Statement, UnaryOperator,
};

/// If naga cannot parse the text, it is passed on as it is, so that wgpu reports the mistake.
pub fn pruned(wgsl: String) -> wgpu::ShaderSource<'static> {
    let Ok(mut module) = naga::front::wgsl::parse_str(&wgsl) else {
        return wgpu::ShaderSource::Wgsl(wgsl.into());
    };
    let Module { functions, entry_points, constants, global_expressions, .. } = &mut module;
    let entry_points = entry_points.iter_mut().map(|entry| &mut entry.function);
    for function in functions.iter_mut().map(|(_, function)| function).chain(entry_points) {
        let value_of = |condition| {
            let expression = match function.expressions[condition] {
                Expression::Constant(constant) => &global_expressions[constants[constant].init],
                ref other => other,
            };
            if let Expression::Literal(Literal::Bool(value)) = *expression {
                Some(value)
            } else {
                None
            }
        };
        prune(&mut function.body, &function.expressions, &value_of);
        // A name would keep its expression alive, although the statement that computes it is gone.
        function.named_expressions.clear();
    }
    naga::compact::compact(&mut module, naga::compact::KeepUnused::No);
    wgpu::ShaderSource::Naga(std::borrow::Cow::Owned(module))
}

/// The value of a condition that comes right after `block`, if constants decide it. naga lowers `&&` and `||`
/// to branches that store to a variable, even between constants, so this follows a load of what was just stored.
fn decided(
    block: &Block,
    condition: Handle<Expression>,
    expressions: &Arena<Expression>,
    value_of: &impl Fn(Handle<Expression>) -> Option<bool>,
) -> Option<bool> {
    match expressions[condition] {
        Expression::Unary { op: UnaryOperator::LogicalNot, expr } => {
            decided(block, expr, expressions, value_of).map(|value| !value)
        }
        Expression::Load { pointer: from } => {
            let store =
                block.iter().rposition(|statement| !matches!(statement, Statement::Emit(_)))?;
            let [Statement::Store { pointer: to, value }, later @ ..] = &block[store..] else {
                return None;
            };
            let is_same = matches!((&expressions[*to], &expressions[from]),
                (Expression::LocalVariable(stored), Expression::LocalVariable(loaded)) if stored == loaded);
            let loads = |statement: &Statement| matches!(statement, Statement::Emit(range) if range.clone().any(|emitted| emitted == condition));
            value_of(*value).filter(|_| is_same && later.iter().any(loads))
        }
        _ => value_of(condition),
    }
}

fn prune(
    block: &mut Block,
    expressions: &Arena<Expression>,
    value_of: &impl Fn(Handle<Expression>) -> Option<bool>,
) {
    for (mut statement, span) in std::mem::take(block).span_into_iter() {
        match &mut statement {
            Statement::If { condition, accept, reject } => {
                prune(accept, expressions, value_of);
                prune(reject, expressions, value_of);
                if let Some(value) = decided(block, *condition, expressions, value_of) {
                    block.append(if value { accept } else { reject });
                } else {
                    block.push(statement, span);
                }
            }
            Statement::Block(body) | Statement::Loop { body, .. } => {
                prune(body, expressions, value_of);
                block.push(statement, span);
            }
            _ => block.push(statement, span),
        }
        if block.last().is_some_and(Statement::is_terminator) {
            return;
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_what_can_run_is_left() {
        let wgsl = "const WIDTH = 8u;
            @group(0) @binding(0) var<storage, read_write> word: u32;
            fn narrow() -> u32 { return 1u; }
            fn wide() -> u32 { return 2u; }
            fn rare() -> u32 { return 3u; }
            fn choose() -> u32 {
                if WIDTH > 8u && word == 0u { return wide(); } else if word == 1u { return rare(); }
                if WIDTH == 8u && WIDTH < 32u || word == 2u { return narrow(); }
                return wide();
            }
            @compute @workgroup_size(1) fn main() { word = choose(); }";
        let wgpu::ShaderSource::Naga(module) = super::pruned(wgsl.into()) else {
            panic!("it was not parsed")
        };
        let names: Vec<_> =
            module.functions.iter().filter_map(|(_, function)| function.name.as_deref()).collect();
        assert_eq!(names, ["narrow", "rare", "choose"]);
    }
}
