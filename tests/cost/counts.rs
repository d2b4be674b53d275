//! From pixfer's log of commands to a table, and holding that against the saved one.

use std::collections::HashMap;

use anyhow::{Context, Result, bail, ensure};

use crate::{
    radv::Compiler,
    record::{FRAME, Recorded},
};

#[derive(Default)]
pub struct Cost {
    pub group: &'static str,
    name: String,
    /// For each pixel. The body of a loop counts once, and render passes do not count.
    pub instructions: f64,
    /// Bytes that copy commands move for each pixel, those over the bus included.
    copied: f64,
    /// The most vector registers of any of its kernels.
    registers: u32,
    pub spilled: u32,
}

impl Cost {
    pub fn of(Recorded { group, name, log }: Recorded, compiler: &Compiler) -> Result<Self> {
        let (mut cost, mut shaders) = (Self { group, name, ..Self::default() }, HashMap::new());
        let per_pixel =
            |count: &str| count.parse().map(|count: f64| count / f64::from(FRAME[0] * FRAME[1]));
        for message in &log {
            let (line, wgsl) = message.split_once('\n').unwrap_or((message, ""));
            match line.splitn(4, ' ').collect::<Vec<_>>()[..] {
                ["compile", ..] => drop(shaders.insert(&line["compile ".len()..], wgsl)),
                ["copy", bytes, ..] => cost.copied += per_pixel(bytes)?,
                ["dispatch", invocations, entry, label] => {
                    let kernel = compiler
                        .compile(shaders.get(label).context("a shader was not logged")?, entry)?;
                    cost.instructions += f64::from(kernel.instructions) * per_pixel(invocations)?;
                    cost.registers = cost.registers.max(kernel.registers);
                    cost.spilled = cost.spilled.max(kernel.spilled);
                }
                _ => bail!("the log has an unknown line: {line}"),
            }
        }
        Ok(cost)
    }
}

pub fn table(costs: &[Cost]) -> String {
    let row = |Cost { group, name, instructions, copied, registers, .. }: &Cost| {
        format!("{instructions:12.1} {copied:7.1} {registers:9}  {group} {name}\n")
    };
    format!("instructions  copied registers\n{}", costs.iter().map(row).collect::<String>())
}

pub fn check(costs: &[Cost], saved: &str) -> Result<()> {
    let rows: Vec<Vec<_>> = saved.lines().map(|line| line.split_whitespace().collect()).collect();
    let mut worse = Vec::new();
    for Cost { group, name, instructions, copied, registers, .. } in costs {
        let row = rows.iter().find(|row| row.ends_with(&[*group, name]));
        let row = row.with_context(|| format!("{name} has no saved counts"))?;
        let counts = [
            ("instructions", *instructions),
            ("bytes copied", *copied),
            ("registers", (*registers).into()),
        ];
        for ((what, count), saved) in counts.into_iter().zip(row) {
            // The file has one decimal, and a new naga may move an instruction or two.
            if count > saved.parse::<f64>()? * 1.02 + 0.1 {
                worse.push(format!("{name}: {count:.1} {what}, where it was {saved}"));
            }
        }
    }
    let advice = "If that is meant, or Mesa is not Debian 12's, run scripts/kernel-cost update.";
    ensure!(worse.is_empty(), "{}\n{advice}", worse.join("\n"));
    Ok(())
}
