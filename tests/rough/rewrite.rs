//! The ways in which the driver computes differently.

use std::collections::HashMap;

use rspirv::{
    binary::Assemble,
    dr::{Instruction, Module, Operand},
    spirv::{GLOp, Op, Word},
};

pub fn rewritten(words: &[u32], kind: &str) -> Vec<u32> {
    let mut module = rspirv::dr::load_words(words).expect("wgpu gives valid SPIR-V");
    let mut functions = std::mem::take(&mut module.functions);
    let mut editor = Editor { module, constants: HashMap::new(), output: Vec::new() };
    for block in functions.iter_mut().flat_map(|function| &mut function.blocks) {
        std::mem::take(&mut block.instructions)
            .into_iter()
            .for_each(|instruction| editor.rewrite(instruction, kind));
        block.instructions = std::mem::take(&mut editor.output);
    }
    Module { functions, ..editor.module }.assemble()
}

struct Editor {
    module: Module,
    /// By their type and the bits of each component.
    constants: HashMap<(Word, u32), Word>,
    /// The new instructions of the current block.
    output: Vec<Instruction>,
}

impl Editor {
    fn rewrite(&mut self, mut instruction: Instruction, kind: &str) {
        let function = match instruction.operands[..] {
            [_, Operand::LiteralExtInstInteger(number), ..] => GLOp::from_u32(number),
            _ => None,
        };
        let mut call = |function: GLOp| {
            instruction.operands[1] = Operand::LiteralExtInstInteger(function as u32);
        };
        match (kind, instruction.class.opcode, function) {
            // These two are correct GPUs, whose errors are nearly as large as WGSL allows.
            ("up", ..) => return self.loosen(instruction, function, f32::EPSILON),
            ("down", ..) => return self.loosen(instruction, function, -f32::EPSILON),
            // The others are bugs of a compiler.
            ("broken", Op::ShiftRightLogical, _) => {
                return self.then(instruction, Op::BitwiseAnd, Some(!1));
            }
            ("top-bit", Op::ShiftLeftLogical, _) => {
                return self.then(instruction, Op::BitwiseAnd, Some(u32::MAX >> 1));
            }
            ("half-precision", Op::FMul, _) => {
                return self.then(instruction, Op::QuantizeToF16, None);
            }
            ("short-product", Op::IMul, _) => {
                self.first(&mut instruction, 0, Op::BitwiseAnd, 0xff_ffff)
            }
            ("unsigned-shift", Op::ShiftRightArithmetic, _) => {
                let Instruction { result_type, result_id, operands, .. } = instruction;
                instruction =
                    Instruction::new(Op::ShiftRightLogical, result_type, result_id, operands);
            }
            ("signed-minimum", _, Some(GLOp::UMin)) => call(GLOp::SMin),
            ("truncation", _, Some(GLOp::RoundEven | GLOp::Floor)) => call(GLOp::Trunc),
            _ => {}
        }
        self.output.push(instruction);
    }

    /// Makes division, roots, exponentials and logarithms off by the share `error`.
    fn loosen(&mut self, mut instruction: Instruction, function: Option<GLOp>, error: f32) {
        use GLOp::{Exp, Exp2, InverseSqrt, Log, Log2, Pow, Sqrt};
        // Near 1 a logarithm has an absolute error, as if its argument were off.
        if matches!(function, Some(Log | Log2 | Pow)) {
            self.first(&mut instruction, 2, Op::FMul, (1.0 + 2.0 * error).to_bits());
        }
        let is_loose = instruction.class.opcode == Op::FDiv
            || matches!(function, Some(Log | Log2 | Pow | Exp | Exp2 | Sqrt | InverseSqrt));
        match is_loose {
            true => self.then(instruction, Op::FMul, Some((1.0 + error).to_bits())),
            false => self.output.push(instruction),
        }
    }

    /// Puts an operand through `operation` with a constant, before the instruction takes it.
    fn first(&mut self, instruction: &mut Instruction, operand: usize, operation: Op, bits: u32) {
        let (ty, changed) = (instruction.result_type, self.new_id());
        let original =
            std::mem::replace(&mut instruction.operands[operand], Operand::IdRef(changed));
        let operands = vec![original, Operand::IdRef(self.constant(ty.unwrap(), bits))];
        self.output.push(Instruction::new(operation, ty, Some(changed), operands));
    }

    /// Adds the instruction, and puts its result through `operation`, with a constant if it takes one.
    fn then(&mut self, mut instruction: Instruction, operation: Op, bits: Option<u32>) {
        let (ty, unchanged) = (instruction.result_type, self.new_id());
        let result = instruction.result_id.replace(unchanged);
        let constant = bits.map(|bits| self.constant(ty.unwrap(), bits));
        let operands = [unchanged].into_iter().chain(constant).map(Operand::IdRef).collect();
        self.output.extend([instruction, Instruction::new(operation, ty, result, operands)]);
    }

    /// A scalar or vector of 32-bit numbers that all have these bits.
    fn constant(&mut self, ty: Word, bits: u32) -> Word {
        if let Some(&known) = self.constants.get(&(ty, bits)) {
            return known;
        }
        let mut declarations = self.module.types_global_values.iter();
        let declaration =
            declarations.find(|declared| declared.result_id == Some(ty)).unwrap().clone();
        let (operation, operands) = match declaration.operands[..] {
            [Operand::IdRef(scalar), Operand::LiteralBit32(count)] => {
                let component = Operand::IdRef(self.constant(scalar, bits));
                (Op::ConstantComposite, vec![component; count as usize])
            }
            _ => (Op::Constant, vec![Operand::LiteralBit32(bits)]),
        };
        let id = self.new_id();
        self.module.types_global_values.push(Instruction::new(
            operation,
            Some(ty),
            Some(id),
            operands,
        ));
        self.constants.insert((ty, bits), id);
        id
    }

    fn new_id(&mut self) -> Word {
        let header = self.module.header.as_mut().unwrap();
        header.bound += 1;
        header.bound - 1
    }
}
