//! Parses the text of a case file, and checks each case so that running it cannot fail on its
//! shape.

use super::{
    functions::Function,
    model::{Call, Case, Framebuffer, VERSION},
};
use crate::{Error, Result, json, pixel::Aspect};

/// The largest width and height of a case's framebuffer.
const MAX_SIDE: u32 = 8192;

/// A field of a case, and what is wrong with it.
type Flaw = (String, String);

/// Cases may be one to a line, pretty-printed, or the items of one array.
pub fn cases(text: &str) -> Result<Vec<Case>> {
    let line_of = |rest: &str, known: (usize, &str)| {
        known.0 + known.1[..known.1.len() - rest.len()].matches('\n').count()
    };
    let text = &*json::relaxed(text);
    let trimmed = text.trim_start();
    let in_array = trimmed.strip_prefix('[');
    let (mut cases, mut known) = (Vec::new(), (1, text));
    let mut rest = in_array.unwrap_or(trimmed);
    loop {
        rest = rest.trim_start_matches(|c: char| c.is_whitespace() || c == ',' || c == '\u{feff}');
        known = (line_of(rest, known), rest);
        match (rest.trim_end(), in_array) {
            ("", None) | ("]", Some(_)) => break,
            _ => cases.push(case(rest, known.0)?),
        }
        rest = json::after_value(rest);
    }
    if cases.is_empty() {
        return Err(Error::Malformed("there is no case in it".into()));
    }
    Ok(cases)
}

fn case(text: &str, line: usize) -> Result<Case> {
    // serde would take an array for a struct's fields in order.
    if !text.starts_with('{') {
        return Err(json::malformed(line, "", "a case must be a JSON object"));
    }
    let case: Case = json::read(text, line)?;
    check(&case).map_err(|(field, cause)| json::malformed(line, &field, cause))?;
    Ok(case)
}

fn check(case: &Case) -> Result<(), Flaw> {
    if let Some(version) = case.version.filter(|&version| version > VERSION) {
        return Err(("version".into(), format!("{version} is newer than this pixfer's {VERSION}")));
    }
    check_framebuffer(&case.framebuffer)
        .map_err(|(field, cause)| (format!("framebuffer.{field}"), cause))?;
    for (n, call) in case.calls.iter().enumerate() {
        check_call(call).map_err(|(field, cause)| (format!("calls[{n}].{field}"), cause))?;
    }
    Ok(())
}

fn check_framebuffer(framebuffer: &Framebuffer) -> Result<(), Flaw> {
    let Framebuffer { width, height, .. } = *framebuffer;
    for (field, side) in [("width", width), ("height", height)] {
        if !(1..=MAX_SIDE).contains(&side) {
            return Err((field.into(), format!("{side} is not from 1 to the limit of {MAX_SIDE}")));
        }
    }
    if framebuffer.color.is_some() && framebuffer.index.is_some() {
        return Err(("index".into(), "a framebuffer has color or index, not both".into()));
    }
    for (name, buffer) in framebuffer.buffers() {
        let texel = buffer.format.0;
        let aspect = match name {
            "depth" => Aspect::Depth,
            "stencil" => Aspect::Stencil,
            _ if framebuffer.index.is_some() => Aspect::Index,
            _ => Aspect::Color,
        };
        let is_color = !texel.wgpu.is_depth_stencil_format();
        if texel.aspect() != aspect && !(aspect == Aspect::Color && is_color) {
            return Err((
                format!("{name}.format"),
                format!("{} is no {} format", texel.name, aspect.name()),
            ));
        }
        let (layers, level) = buffer
            .texture
            .as_ref()
            .map_or((1.0, 0), |texture| (f64::from(texture.layer) + 1.0, texture.level));
        if f64::from(width * height) * layers * 4_f64.powi(level.into())
            > f64::from(MAX_SIDE * MAX_SIDE)
        {
            let cause =
                format!("its first level would have more texels than {MAX_SIDE}x{MAX_SIDE}");
            return Err((format!("{name}.texture"), cause));
        }
        let (found, needed) =
            (buffer.data.0.len(), (width * height) as usize * texel.encoding().bytes());
        if found != needed {
            let cause =
                format!("it has {found} bytes, but {width}x{height} of {} is {needed}", texel.name);
            return Err((format!("{name}.data"), cause));
        }
    }
    Ok(())
}

fn check_call(call: &Call) -> Result<(), Flaw> {
    let function =
        Function::named(&call.function).map_err(|error| ("fn".into(), error.to_string()))?;
    let (found, wanted) = (call.args.len(), function.arg_kinds().count());
    if found != wanted {
        let cause =
            format!("{} takes {wanted} arguments besides its pointers, not {found}", function.name);
        return Err(("args".into(), cause));
    }
    for (n, (arg, kind)) in call.args.iter().zip(function.arg_kinds()).enumerate() {
        arg.check(kind).map_err(|wanted| {
            (format!("args[{n}]"), format!("{} needs {wanted} here", function.name))
        })?;
    }
    Ok(())
}
