//! The values of options: sizes, rectangles and lists of numbers.

use std::{fmt, path::Path, str::FromStr};

use anyhow::{Context, Result, bail, ensure};
use pixfer::Rect;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Size {
    pub width: u32,
    pub height: u32,
}

impl FromStr for Size {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> Result<Self> {
        let sides = text
            .split_once(['x', 'X', '×'])
            .map(|(width, height)| (width.trim().parse(), height.trim().parse()));
        let Some((Ok(width), Ok(height))) = sides else {
            bail!("a size is WIDTHxHEIGHT, such as 1920x1080")
        };
        ensure!(width > 0 && height > 0, "a size must be at least 1x1");
        let limit = pixfer::compare::MAX_IMAGE_PIXELS;
        ensure!(
            u64::from(width) * u64::from(height) <= limit,
            "{width}x{height} is above the limit of {limit} pixels"
        );
        Ok(Self { width, height })
    }
}

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{}x{}", self.width, self.height))
    }
}

pub fn rect(text: &str) -> Result<Rect> {
    let numbers: Result<Vec<i32>, _> =
        text.split([',', 'x']).map(|number| number.trim().parse()).collect();
    let Ok(&[x, y, width, height]) = numbers.as_deref() else {
        bail!("a rectangle is X,Y,WIDTH,HEIGHT in 32-bit integers")
    };
    ensure!(
        width >= 0 && height >= 0,
        "a size cannot be negative, as {width}x{height} is (GL_INVALID_VALUE)"
    );
    Ok(Rect::new(x, y, width as u32, height as u32))
}

/// A small text file in any Unicode encoding.
pub fn text_file(path: &Path) -> Result<String> {
    Ok(pixfer::files::read_text(path, 16 << 20)?)
}

/// Numbers or fractions between commas or white space, or `@FILE` for a file of them, in which `#`
/// starts a comment.
pub fn numbers(text: &str) -> Result<Vec<f64>> {
    let Some(path) = text.strip_prefix('@') else { return list(text) };
    let text = text_file(Path::new(path))?;
    // A spreadsheet's error values start with `#`, and would be mistaken for comments.
    let spreadsheet_errors = ["#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!"];
    if let Some(error) = spreadsheet_errors.iter().find(|error| text.contains(*error)) {
        bail!("{path}: it has the spreadsheet error {error} in place of a number");
    }
    let lines = text.split(['\n', '\r']).map(|line| line.split('#').next().unwrap_or_default());
    let text = lines.collect::<Vec<_>>().join("\n");
    let numbers =
        refuse_decimal_commas(&text).and_then(|()| list(&text)).with_context(|| path.to_owned())?;
    ensure!(!numbers.is_empty(), "{path}: it is empty, with no numbers");
    Ok(numbers)
}

const DECIMAL_COMMA: &str = "write a decimal point, and a space after each comma between numbers";

/// Commas may be decimal ones if no number has a point and no word has two commas, or if zeros
/// lead what follows one.
fn refuse_decimal_commas(text: &str) -> Result<()> {
    let words = text
        .split(|c: char| c.is_whitespace() || ";[]\"".contains(c))
        .map(|word| word.trim_matches(','));
    let words: Vec<_> = words.filter(|word| !word.is_empty()).collect();
    let has = |word: &str, is_it: fn(&[u8]) -> bool| word.as_bytes().windows(3).any(is_it);
    let could_be =
        |word: &&&str| has(word, |letters| matches!(letters, [b'0'..=b'9', b',', b'0'..=b'9']));
    let must_be = |word: &&&str| has(word, |letters| matches!(letters, [b',', b'0', b'0'..=b'9']));
    let is_list = words == ["0,1"]
        || text.contains('/')
        || words.iter().any(|word| word.matches(',').count() > 1);
    let is_plain = |word: &&&str| could_be(word) && !word.contains('.');
    // If other numbers have points, one word such as "0,5" is probably a typing slip, unless every
    // word is such a pair.
    let are_pairs = words.iter().all(|word| word.contains(',')) && text.contains('.');
    let suspect = words
        .iter()
        .find(must_be)
        .or(words.iter().find(is_plain).filter(|_| !is_list && !are_pairs));
    suspect.map_or(Ok(()), |word| bail!("{word:.40} may have a decimal comma; {DECIMAL_COMMA}"))
}

fn list(text: &str) -> Result<Vec<f64>> {
    // "0,5;0,25" would be misread as four numbers.
    ensure!(
        !(text.contains(';') && text.contains(',')),
        "beside semicolons, that may be a decimal comma; {DECIMAL_COMMA}"
    );
    let number = |word: &str| {
        let value = match word.split_once('/') {
            Some((above, below)) => {
                above.parse::<f64>().and_then(|above| Ok(above / below.parse::<f64>()?))
            }
            None => word.parse(),
        };
        value.with_context(|| {
            format!("{:?} is not a number", word.chars().take(40).collect::<String>())
        })
    };
    let words = text.split(|c: char| c.is_whitespace() || ",;[]\"".contains(c));
    words.filter(|word| !word.is_empty()).map(number).collect()
}

pub fn floats(text: &str) -> Result<Vec<f32>> {
    Ok(numbers(text)?.into_iter().map(|number| number as f32).collect())
}

/// Parses one value for all of R, G, B and A, or one for each. Alpha may be left out, and is then 0.
pub fn per_channel<T: FromStr + Copy + Default + PartialOrd>(text: &str) -> Result<[T; 4]> {
    let parse = |word: &str| word.trim().parse::<T>().ok().filter(|value| *value >= T::default());
    match text.split(',').map(parse).collect::<Option<Vec<T>>>().as_deref() {
        Some(&[all]) => Ok([all; 4]),
        Some(&[r, g, b]) => Ok([r, g, b, T::default()]),
        Some(&[r, g, b, a]) => Ok([r, g, b, a]),
        _ => bail!("give one number that is not negative, or R,G,B,A"),
    }
}

/// A value parser for clap that shows the whole chain of causes.
pub fn with_causes<T: 'static>(
    parse: fn(&str) -> Result<T>,
) -> impl Fn(&str) -> Result<T, String> + Clone {
    move |text| parse(text).map_err(|error| crate::output::explained(&error))
}
