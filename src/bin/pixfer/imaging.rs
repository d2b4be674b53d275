//! The imaging stages on the command line.

use anyhow::{Context, Result, bail};
use pixfer::{BaseFormat, Border, ColorTable, Filter, TableStage, Transfer};

use crate::parse::{self, Size, with_causes};

#[derive(clap::Args)]
#[command(next_help_heading = "Imaging")]
pub struct Imaging {
    /// Convolve R, G and B: box, blur, gaussian, sharpen, edge, emboss, sobel-x or sobel-y; or
    /// weights, as a square or as WxH:WEIGHTS; or separable:WEIGHTS
    #[arg(long, value_parser = with_causes(filter), allow_hyphen_values = true)]
    filter: Option<Filter>,
    /// What the filter sees beyond the edge: replicate, reduce, constant or constant:R,G,B,A
    #[arg(long, default_value = "replicate", value_parser = with_causes(border))]
    #[arg(requires = "filter")]
    border: Border,
    /// A colour matrix: grey, sepia or swap-red-blue; or 9 or 16 numbers, row by row
    #[arg(long, alias = "colour-matrix", value_name = "MATRIX")]
    #[arg(value_parser = with_causes(matrix), allow_hyphen_values = true)]
    color_matrix: Option<[[f32; 4]; 4]>,
    /// A colour table: invert, threshold or posterize; or entries for R, G and B alike; or
    /// FORMAT:ENTRIES, such as RGBA:@FILE
    #[arg(long, alias = "colour-table", value_name = "TABLE", value_parser = with_causes(table))]
    color_table: Option<ColorTable>,
    /// Which of the three tables that is
    #[arg(long, value_name = "GL_NAME", default_value = "COLOR_TABLE", requires = "color_table")]
    table_stage: TableStage,
}

impl Imaging {
    pub fn add_to(&self, mut transfer: Transfer) -> Transfer {
        if let Some(filter) = self.filter.clone() {
            transfer = transfer.filter(filter.border(self.border));
        }
        if let Some(matrix) = self.color_matrix {
            transfer = transfer.color_matrix(matrix);
        }
        if let Some(table) = self.color_table.clone() {
            transfer = transfer.color_table(self.table_stage, table);
        }
        transfer
    }
}

/// The filters that have names. Each is spelled out as a user would write it on the command line.
const FILTERS: &[(&str, &str)] = &[
    ("box", "separable:1/3,1/3,1/3"),
    ("blur", "separable:1/4,2/4,1/4"),
    ("gaussian", "separable:1/64,6/64,15/64,20/64,15/64,6/64,1/64"),
    ("sharpen", "0,-1,0, -1,5,-1, 0,-1,0"),
    ("edge", "-1,-1,-1, -1,8,-1, -1,-1,-1"),
    ("emboss", "-2,-1,0, -1,1,1, 0,1,2"),
    ("sobel-x", "-1,0,1, -2,0,2, -1,0,1"),
    ("sobel-y", "-1,-2,-1, 0,0,0, 1,2,1"),
];

const GREY: &str = "0.2126,0.7152,0.0722, 0.2126,0.7152,0.0722, 0.2126,0.7152,0.0722";
const MATRICES: &[(&str, &str)] = &[
    ("grey", GREY),
    ("gray", GREY),
    ("sepia", "0.393,0.769,0.189, 0.349,0.686,0.168, 0.272,0.534,0.131"),
    ("swap-red-blue", "0,0,1, 0,1,0, 1,0,0"),
];

/// What `text` stands for if it is a name, and otherwise `text`.
fn expand<'a>(text: &'a str, named: &[(&str, &'a str)]) -> Result<&'a str> {
    let is_a_name = text.starts_with(char::is_alphabetic) && !text.contains([':', ',']);
    match named.iter().find(|(name, _)| name.eq_ignore_ascii_case(text)) {
        Some((_, value)) => Ok(value),
        None if is_a_name => bail!(
            "the names are {}",
            named.iter().map(|(name, _)| *name).collect::<Vec<_>>().join(", ")
        ),
        None => Ok(text),
    }
}

/// Splits `PREFIX:NUMBERS`. A path after `@` may have colons of its own.
fn prefixed(text: &str) -> Result<(Option<&str>, Vec<f32>)> {
    match text.split_once(':').filter(|_| !text.starts_with('@')) {
        Some((prefix, numbers)) => Ok((Some(prefix), parse::floats(numbers)?)),
        None => Ok((None, parse::floats(text)?)),
    }
}

fn filter(text: &str) -> Result<Filter> {
    let (shape, weights) = prefixed(expand(text, FILTERS)?)?;
    let side = weights.len().isqrt();
    let Size { width, height } = match shape {
        _ if weights.is_empty() => bail!("a filter needs at least one weight"),
        Some("separable") => {
            return Ok(Filter::separable(BaseFormat::Luminance, &weights, &weights)?);
        }
        Some(size) => size.parse()?,
        None if side * side == weights.len() => Size { width: side as u32, height: side as u32 },
        None => {
            bail!("{} weights make no square; put the size first, as in 3x1:1,2,1", weights.len())
        }
    };
    Ok(Filter::new(BaseFormat::Luminance, width, height, &weights)?)
}

fn border(text: &str) -> Result<Border> {
    Ok(match text.to_lowercase().trim_start_matches("gl_").trim_end_matches("_border") {
        "replicate" => Border::Replicate,
        "reduce" => Border::Reduce,
        "constant" => Border::Constant([0.0; 4]),
        other => {
            let color = other
                .strip_prefix("constant:")
                .context("the modes are replicate, reduce and constant")?;
            Border::Constant(parse::floats(color)?.try_into().ok().context("a colour is R,G,B,A")?)
        }
    })
}

fn matrix(text: &str) -> Result<[[f32; 4]; 4]> {
    let numbers = parse::floats(expand(text, MATRICES)?)?;
    let side = match numbers.len() {
        9 => 3,
        16 => 4,
        count => bail!("a matrix has 9 or 16 numbers, not {count}"),
    };
    let entry = |row: usize, column: usize| {
        if row.max(column) < side { numbers[row * side + column] } else { f32::from(row == column) }
    };
    Ok(std::array::from_fn(|column| std::array::from_fn(|row| entry(row, column))))
}

fn table(text: &str) -> Result<ColorTable> {
    let falling: Vec<_> = (0..=255).rev().map(|code| format!("{code}/255")).collect();
    let falling = falling.join(",");
    let named = [("invert", &falling[..]), ("threshold", "0,1"), ("posterize", "0,1/3,2/3,1")];
    let (format, entries) = prefixed(expand(text, &named)?)?;
    Ok(ColorTable::new(format.map_or(Ok(BaseFormat::Luminance), str::parse)?, &entries)?)
}
