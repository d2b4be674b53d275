//! Case files: the ones kept with the project, and the forms in which people save them.

use pixfer::{
    Engine, Error,
    case::Case,
    verify::{Sweep, check},
};

use crate::support::*;

tests! {
    Routes + Exhaustive: kept_cases_pass;
    Host: the_cpu_route_passes_a_sweep_with_no_adapter, saved_forms_read_the_same,
        broken_cases_name_line_and_field, oversized_cases_are_refused,
        answers_ignore_what_is_expected;
}

pub fn kept_cases() -> Vec<Case> {
    let mut paths: Vec<_> = std::fs::read_dir(project_file("tests/cases"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .collect();
    paths.sort();
    paths.into_iter().flat_map(|path| Case::load(path).unwrap()).collect()
}

fn kept_cases_pass(engine: &Engine) {
    let cases = kept_cases();
    assert!(cases.len() > 100);
    for case in cases {
        assert!(case.to_string().contains("\"expect\":"), "{} expects nothing", case.name());
        assert_eq!(case.fault(&case.run(engine).unwrap()), None, "{}", case.name());
    }
}

fn the_cpu_route_passes_a_sweep_with_no_adapter() {
    let sweep = Sweep::full(7);
    for index in (0..sweep.count()).step_by(3) {
        let failure = check(&sweep.case(index).unwrap(), &Engine::host());
        assert!(failure.is_none(), "{failure:?}");
    }
}

const LINE: &str = r#"{"name":"é","framebuffer":{"width":1,"height":1,"color":{"format":"rgba8unorm","data":"0a1bc2ff"}},"calls":[{"fn":"glReadPixels","args":[0,0,1,1,"GL_BGR","GL_UNSIGNED_BYTE"],"memory":"cdcdcdcd"}]}"#;
const ANSWER: &str =
    r#"{"name":"é","results":[{"memory":"c21b0acd"}],"framebuffer":{"color":"0a1bc2ff"}}"#;

fn saved_forms_read_the_same() {
    let pretty =
        serde_json::to_string_pretty(&serde_json::from_str::<serde_json::Value>(LINE).unwrap())
            .unwrap();
    let plain = format!("{LINE}\n{LINE}\n");
    let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(order).collect::<Vec<u8>>()
    };
    let forms = [
        plain.clone().into_bytes(),
        format!("\u{feff}{LINE}\n\u{feff}{LINE}").into_bytes(),
        format!("\r\n\r\n{LINE}\r\n  \r\n{LINE}\r\n\r\n").into_bytes(),
        format!("{pretty}\n{pretty}").replace('\n', "\r\n").into_bytes(),
        format!("[\n{pretty},\n{pretty}\n]\n").into_bytes(),
        plain
            .replace("0a1bc2ff", "0A 1B C2 FF")
            .replace("GL_BGR", "bgr")
            .replace("\"GL_UNSIGNED_BYTE\"", "5121.0")
            .into_bytes(),
        utf16(&format!("\u{feff}{plain}"), u16::to_le_bytes),
        utf16(&format!("\u{feff}{plain}"), u16::to_be_bytes),
        utf16(&plain, u16::to_le_bytes),
    ];
    for (n, form) in forms.iter().enumerate() {
        let answers: Vec<_> = Case::parse(form)
            .unwrap()
            .iter()
            .map(|case| case.run(&reference()).unwrap().to_string())
            .collect();
        assert_eq!(answers, [ANSWER; 2], "form {n}");
    }
}

fn broken_cases_name_line_and_field() {
    let damage = [
        ("0a1bc2ff", "0a1bc2f", "line 3, field framebuffer.color.data: not hex"),
        (
            "0a1bc2ff",
            "0a1bc2",
            "line 3, field framebuffer.color.data: it has 3 bytes, but 1x1 of rgba8unorm is 4",
        ),
        (
            "rgba8unorm",
            "rgba8unrom",
            "field framebuffer.color.format: unknown texture format \"rgba8unrom\"; did you mean rgba8unorm?",
        ),
        (
            "rgba8unorm",
            "depth32float",
            "field framebuffer.color.format: depth32float is no colour format",
        ),
        ("\"color\"", "\"colour\"", "unknown field `colour`"),
        ("\"width\":1", "\"width\":-1", "line 3, field framebuffer.width"),
        (
            "glReadPixels",
            "glReadPixel",
            "line 3, field calls[0].fn: unknown function \"glReadPixel\"; did you mean glReadPixels?",
        ),
        ("GL_BGR", "GL_BRG", "line 3, field calls[0].args[4]: unknown GL name"),
        ("[0,0,", "[0.5,0,", "field calls[0].args[0]: glReadPixels needs a 32-bit integer"),
        ("[0,0,", "[0,", "field calls[0].args: glReadPixels takes 6 arguments"),
        ("{\"name\"", "{\"version\":2,\"name\"", "field version: 2 is newer"),
        ("\"name\":\"é\",", "", "line 3: missing field `name`"),
        ("cdcdcdcd\"}]}", "cd", "line 3, field calls[0].memory: EOF"),
    ];
    for (good, bad, words) in damage {
        let error = Case::parse(format!("{LINE}\n\n{}", LINE.replace(good, bad)).as_bytes())
            .unwrap_err()
            .to_string();
        assert!(error.contains(words), "{error}");
    }
    assert!(
        Case::parse(&[LINE.as_bytes(), b"\n{\"name\":\"\xe9\"}"].concat())
            .unwrap_err()
            .to_string()
            .contains("line 2 is not valid UTF-8")
    );
    assert!(matches!(Case::parse(b" \n"), Err(Error::Malformed(_))));
}

fn oversized_cases_are_refused() {
    let huge = LINE.replace("\"width\":1", "\"width\":4000000000");
    assert!(Case::parse(huge.as_bytes()).unwrap_err().to_string().contains("limit of 8192"));

    let file = tempfile::NamedTempFile::new().unwrap();
    file.as_file().set_len(pixfer::case::MAX_FILE_SIZE + 1).unwrap();
    assert!(Case::load(file.path()).unwrap_err().to_string().contains("limit of 268435456 bytes"));

    let texture = r#"{"name":"","framebuffer":{"width":1,"height":1},"calls":[
        {"fn":"glTexImage3D","args":["GL_TEXTURE_3D",0,"GL_RGBA32F",2048,2048,2048,0,"GL_RGBA","GL_FLOAT"]}]}"#;
    assert!(
        Case::parse(texture.as_bytes()).unwrap()[0]
            .run(&reference())
            .unwrap()
            .to_string()
            .contains("GL_OUT_OF_MEMORY")
    );
}

fn answers_ignore_what_is_expected() {
    for expect in [r#"{"results":[{"memory":"00000000"}]}"#, "\"nonsense\""] {
        let line = LINE.replace(
            "{\"name\"",
            &format!("{{\"exact\":3,\"expect\":{expect},\"note\":1,\"name\""),
        );
        assert_eq!(
            Case::parse(line.as_bytes()).unwrap()[0].run(&reference()).unwrap().to_string(),
            ANSWER
        );
    }
}
