//! `pixfer read`, `draw`, `stats`, `replay` and `info`, run as a user runs them.

use std::{
    fs,
    path::PathBuf,
    process::{Command, Output, Stdio},
};

use pixfer::{
    Engine,
    image::{self, DynamicImage, ImageBuffer},
};

use crate::support::*;

tests! {
    Host: reads_with_no_adapter, names_in_any_form, images_keep_their_precision, palettes,
        grey_floats, maps_and_imaging_options, dumps_become_pictures, a_short_dump_gets_a_hint,
        statistics, bad_images_give_one_line, failed_writes_leave_nothing, replay_prints_answers,
        integers_are_an_images_codes, alpha_and_clamping_options;
    Device + Programs: reads_on_the_adapter, info_lists_the_adapter,
        depth_beyond_one_is_clamped_on_every_route;
}

/// A folder to run the command in.
pub struct Shell {
    folder: tempfile::TempDir,
    has_adapter: bool,
}

pub struct Ran {
    pub status: i32,
    pub out: String,
    pub err: String,
}

impl From<Output> for Ran {
    fn from(output: Output) -> Self {
        let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
        Self {
            status: output.status.code().unwrap(),
            out: text(&output.stdout),
            err: text(&output.stderr),
        }
    }
}

impl Ran {
    #[track_caller]
    pub fn assert_one_line(&self, words: &str) {
        assert!(
            self.status == 2
                && self.out.is_empty()
                && self.err.lines().count() == 1
                && self.err.contains(words),
            "{}: {}",
            self.status,
            self.err
        );
    }

    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.out).unwrap()
    }
}

impl Shell {
    /// With `in.png` in it: 3x2, and its bytes counting up from 1.
    pub fn new(has_adapter: bool) -> Self {
        let shell = Self { folder: tempfile::tempdir().unwrap(), has_adapter };
        image::RgbImage::from_raw(3, 2, (1..=18).collect())
            .unwrap()
            .save(shell.path("in.png"))
            .unwrap();
        shell
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// It makes the folders too.
    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), bytes).unwrap();
    }

    pub fn bytes(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_pixfer"));
        command.args(line.split_whitespace()).current_dir(self.folder.path());
        if !self.has_adapter {
            // A backend that is not compiled in.
            command.env("WGPU_BACKEND", "noop").env_remove("WGPU_ADAPTER_NAME");
        }
        command
    }

    pub fn run(&self, line: &str) -> Ran {
        self.command(line).output().unwrap().into()
    }

    #[track_caller]
    pub fn ok(&self, line: &str) -> Ran {
        let ran = self.run(line);
        assert_eq!(ran.status, 0, "{line}\n{}{}", ran.out, ran.err);
        ran
    }

    #[track_caller]
    fn read(&self, options: &str) -> Vec<u8> {
        self.ok(&format!("read {options} -o out.raw"));
        self.bytes("out.raw")
    }
}

const MAIN_JOB: &str =
    "read in.png --format BGR --type UNSIGNED_BYTE --set PACK_ALIGNMENT=8 -o out.raw";
const MAIN_RESULT: [u8; 25] =
    [12, 11, 10, 15, 14, 13, 18, 17, 16, 0, 0, 0, 0, 0, 0, 0, 3, 2, 1, 6, 5, 4, 9, 8, 7];

fn reads_with_no_adapter() {
    let shell = Shell::new(false);
    shell.run(&format!("{MAIN_JOB} --route gpu")).assert_one_line("mesa-vulkan-drivers");
    assert_eq!(names_in(&shell.path("")), ["in.png"]);
    assert!(shell.ok(MAIN_JOB).err.contains("adapter: none found, used the CPU\nroute: cpu"));
    assert_eq!(shell.bytes("out.raw"), MAIN_RESULT);
}

fn reads_on_the_adapter(engine: &Engine) {
    let shell = Shell::new(true);
    let said = shell.ok(&format!("{MAIN_JOB} --route gpu --verify --preview out.png")).err;
    assert!(
        said.contains(&device(engine).0.adapter_info().name)
            && said.contains("route: gpu")
            && said.contains("matches the reference exactly"),
        "{said}"
    );
    assert_eq!(shell.bytes("out.raw"), MAIN_RESULT);
    assert_eq!(
        image::open(shell.path("out.png")).unwrap(),
        image::open(shell.path("in.png")).unwrap()
    );
    Ran::from(shell.command(MAIN_JOB).env("WGPU_ADAPTER_NAME", "no such thing").output().unwrap())
        .assert_one_line("\"no such thing\"");
}

fn info_lists_the_adapter(engine: &Engine) {
    assert!(
        Shell::new(true)
            .ok("info")
            .out
            .starts_with(&format!("* {}", device(engine).0.adapter_info().name))
    );
    assert!(Shell::new(false).ok("info").err.contains("mesa-vulkan-drivers"));
}

fn names_in_any_form() {
    let shell = Shell::new(false);
    assert_eq!(
        shell.read("in.png --format gl_bgr --type Unsigned_Byte --set GL_pack_alignment=8"),
        MAIN_RESULT
    );
    assert_eq!(
        shell.read("in.png --format rgb --rect 0,0,2,1 --top-left --set pack_subsample_rate=4242"),
        [2, 1, 5, 3]
    );
    assert_eq!(
        shell.read(
            "in.png --format red --rect -1,0,2,2 --set PACK_INVERT=true --set PACK_ALIGNMENT=1"
        ),
        [0, 1, 0, 10]
    );
    let mistakes = [
        ("--format LUMINENCE", "did you mean LUMINANCE?"),
        ("--type UNSINGED_SHORT", "did you mean UNSIGNED_SHORT?"),
        ("--set PACK_ALIGNMNT=1", "did you mean PACK_ALIGNMENT?"),
        ("--set UNPACK_ALIGNMENT=1", "did you mean PACK_ALIGNMENT?"),
        ("--set PACK_ALIGNMENT=3", "1, 2, 4 or 8 (GL_INVALID_VALUE)"),
        ("--format BGR --type UNSIGNED_SHORT_5_6_5", "(GL_INVALID_OPERATION)"),
        ("--format DEPTH_COMPONENT", "needs a depth buffer"),
        ("--rect 0,0,2000000000,2000000", "above the limit"),
    ];
    for (options, words) in mistakes {
        let ran = shell.run(&format!("read in.png {options} -o bad.raw"));
        assert!(
            ran.status == 2 && ran.err.contains(words) && !shell.path("bad.raw").exists(),
            "{}",
            ran.err
        );
    }
}

fn images_keep_their_precision() {
    let shell = Shell::new(false);
    let (shorts, floats) = (vec![0x1234_u16, 0xfffe], vec![-0.5_f32, 0.1, 1000.25]);
    let grey = DynamicImage::ImageLuma16(ImageBuffer::from_raw(2, 1, shorts.clone()).unwrap());
    for name in ["grey.png", "grey.tiff"] {
        grey.save(shell.path(name)).unwrap();
        for format in ["LUMINANCE", "GREEN", "DEPTH_COMPONENT", "COLOR_INDEX"] {
            assert_eq!(
                shell.read(&format!("{name} --format {format} --type UNSIGNED_SHORT")),
                bytes_of(&shorts),
                "{name} {format}"
            );
        }
    }
    for name in ["hdr.exr", "hdr.tiff"] {
        image::Rgb32FImage::from_raw(1, 1, floats.clone()).unwrap().save(shell.path(name)).unwrap();
        assert_eq!(
            shell.read(&format!("{name} --format RGB --type FLOAT")),
            bytes_of(&floats),
            "{name}"
        );
    }
    image::RgbImage::from_pixel(8, 8, [200, 100, 50].into()).save(shell.path("flat.jpg")).unwrap();
    assert!(
        shell
            .read("flat.jpg --rect 0,0,1,1")
            .iter()
            .zip([200, 100, 50, 255])
            .all(|(a, b)| a.abs_diff(b) <= 2)
    );
}

fn palettes() {
    let shell = Shell::new(false);
    let mut encoder = png::Encoder::new(fs::File::create(shell.path("palette.png")).unwrap(), 3, 1);
    encoder.set_color(png::ColorType::Indexed);
    encoder.set_depth(png::BitDepth::Two);
    encoder.set_palette(vec![10, 11, 12, 20, 21, 22, 128, 31, 32]);
    encoder.write_header().unwrap().write_image_data(&[0b1000_0100]).unwrap();
    let mut encoder =
        tiff::encoder::TiffEncoder::new(fs::File::create(shell.path("palette.tiff")).unwrap())
            .unwrap();
    let mut tiff = encoder.new_image::<tiff::encoder::colortype::Gray8>(2, 1).unwrap();
    tiff.encoder().write_tag(tiff::tags::Tag::PhotometricInterpretation, 3_u16).unwrap();
    tiff.encoder()
        .write_tag(tiff::tags::Tag::ColorMap, &(1000..1768).collect::<Vec<u16>>()[..])
        .unwrap();
    tiff.write_data(&[200, 1]).unwrap();
    assert_eq!(shell.read("palette.tiff --format COLOR_INDEX"), [200, 1]);
    assert_eq!(
        shell.read("palette.tiff --format GREEN --type UNSIGNED_SHORT"),
        bytes_of(&[1456_u16, 1257])
    );

    assert_eq!(shell.read("palette.png --format COLOR_INDEX"), [2, 0, 1]);
    assert_eq!(shell.read("palette.png --format RED --type UNSIGNED_INT")[..4], [0x80; 4]);
    assert_eq!(shell.read("palette.png --format RED --set INDEX_OFFSET=1"), [0, 20, 128]);
}

fn grey_floats() {
    use exr::prelude::{AnyChannel, AnyChannels, FlatSamples, Image, WritableImage};
    let (shell, greys) = (Shell::new(false), [0.1_f32, 0.75]);
    let mut encoder =
        tiff::encoder::TiffEncoder::new(fs::File::create(shell.path("grey.tiff")).unwrap())
            .unwrap();
    encoder.write_image::<tiff::encoder::colortype::Gray32Float>(2, 1, &greys).unwrap();
    let channels =
        AnyChannels::sort(vec![AnyChannel::new("Z", FlatSamples::F32(greys.into()))].into());
    Image::from_channels((2, 1), channels).write().to_file(shell.path("grey.exr")).unwrap();
    for (name, format) in
        [("grey.tiff", "LUMINANCE"), ("grey.exr", "DEPTH_COMPONENT"), ("grey.exr", "BLUE")]
    {
        assert_eq!(
            shell.read(&format!("{name} --format {format} --type FLOAT")),
            bytes_of(&greys),
            "{name}"
        );
    }
    shell.ok("compare grey.tiff grey.exr");
}

fn depth_beyond_one_is_clamped_on_every_route(_: &Engine) {
    use exr::prelude::{AnyChannel, AnyChannels, FlatSamples, Image, WritableImage};
    let shell = Shell::new(true);
    let depths = AnyChannel::new("Z", FlatSamples::F32(vec![20.0, 0.5]));
    let image = Image::from_channels((2, 1), AnyChannels::sort(vec![depths].into()));
    image.write().to_file(shell.path("z.exr")).unwrap();
    for route in ["reference", "cpu", "gpu"] {
        let options = "--format DEPTH_COMPONENT --type FLOAT --set DEPTH_SCALE=0.25 --verify";
        let said = shell.ok(&format!("read z.exr {options} --route {route} -o z.raw")).err;
        assert!(said.contains("1 of 2 values were clamped"), "{said}");
        assert_eq!(shell.bytes("z.raw"), bytes_of(&[0.25_f32, 0.125]), "{route}");
    }
}

fn integers_are_an_images_codes() {
    let shell = Shell::new(false);
    shell.ok("read in.png --format BGR_INTEGER --type INT --top-left --describe -o ids.raw");
    assert_eq!(shell.bytes("ids.raw")[..12], bytes_of(&[3, 2, 1]));
    shell.ok("compare in.png ids.raw");
    shell.ok("draw ids.raw -o ids.png");
    assert_eq!(image::open(shell.path("ids.png")).unwrap().into_rgb16()[(2, 1)].0, [16, 17, 18]);
    shell.ok("draw ids.raw -o ids.exr");
    shell.ok("compare ids.exr ids.raw");
    shell.run("read ids.exr --format RED_INTEGER -o out.raw").assert_one_line("not floats");
}

fn alpha_and_clamping_options() {
    let shell = Shell::new(false);
    let first_red = |options: &str| shell.read(&format!("in.png --format RED {options}"))[0];
    assert_eq!(first_red("--set ALPHA_SCALE=0.2 --premultiply"), 2);
    assert_eq!(first_red("--set RED_SCALE=-1 --color-matrix -1,0,0,0,1,0,0,0,1 --clamp-final"), 10);

    fs::write(shell.path("two.raw"), [250, 0, 0, 51, 9, 9, 9, 255]).unwrap();
    shell.ok(
        "draw two.raw --size 1x2 --set UNPACK_FLIP_Y=1 --set UNPACK_PREMULTIPLY_ALPHA=1 -o two.png",
    );
    assert_eq!(
        image::open(shell.path("two.png")).unwrap().as_bytes(),
        [50, 0, 0, 51, 9, 9, 9, 255]
    );
}

fn maps_and_imaging_options() {
    let shell = Shell::new(false);
    let top_reds = |options: &str| {
        shell.read(&format!("in.png --format RED --top-left --verify {options}"))[..3].to_vec()
    };
    fs::write(shell.path("map.txt"), "\u{feff}0.2\r\n1\r\n").unwrap();
    assert_eq!(top_reds("--set RED_SCALE=40 --map R_TO_R=@map.txt"), [51, 255, 255]);
    assert_eq!(top_reds("--filter 3x1:1,0,2"), [9, 15, 18]);
    assert_eq!(top_reds("--filter 3x1:1,0,0 --border constant:1,1,1,1"), [255, 1, 4]);
    assert_eq!(top_reds("--filter sobel-x"), [12, 24, 12]);
    assert_eq!(top_reds("--color-matrix 0,1,1,0,0,0,0,0,0"), [5, 11, 17]);
    assert_eq!(top_reds("--color-table invert"), [254, 251, 248]);
    assert!(
        shell.run("read in.png --filter sharpn --verify").err.contains("the names are box, blur")
    );
}

fn dumps_become_pictures() {
    let shell = Shell::new(false);
    let picture = |options: &str| {
        shell.ok(&format!("draw out.raw {options} -o out.png"));
        image::open(shell.path("out.png")).unwrap()
    };
    let original = image::open(shell.path("in.png")).unwrap();
    shell.ok(MAIN_JOB);
    assert_eq!(
        picture("--size 3x2 --format BGR --type UNSIGNED_BYTE --set UNPACK_ALIGNMENT=8"),
        original
    );
    shell.run("draw out.raw -o out.png").assert_one_line("--size");
    shell.read("in.png --format ABGR --type FLOAT --set PACK_SWAP_BYTES=1 --set PACK_INVERT_MESA=1 --describe");
    assert_eq!(picture("").into_rgb8(), original.into_rgb8());

    fs::write(shell.path("out.raw"), [0x40, 0x34, 0x12, 0xff]).unwrap();
    assert_eq!(picture("--size 2x1 --format STENCIL_INDEX --type BITMAP").into_bytes(), [0, 255]);
    assert_eq!(
        picture("--size 2x1 --format DEPTH_COMPONENT --type UNSIGNED_SHORT")
            .into_luma16()
            .into_raw(),
        [0x3440, 0xff12]
    );
    assert_eq!(
        picture("--size 1x1 --format COLOR_INDEX --map I_TO_G=1").into_bytes(),
        [0, 255, 0, 255]
    );
}

fn a_short_dump_gets_a_hint() {
    let shell = Shell::new(false);
    for (length, words) in [
        (
            18,
            "needs 21 bytes, but there are only 18; it would fit exactly with UNPACK_ALIGNMENT=1\n",
        ),
        (17, "there are only 17\n"),
    ] {
        fs::write(shell.path("short.raw"), vec![0; length]).unwrap();
        shell.run("draw short.raw --size 3x2 --format RGB -o out.png").assert_one_line(words);
    }
    assert!(!shell.path("out.png").exists());
}

fn statistics() {
    let shell = Shell::new(false);
    let json = shell.ok("stats in.png --json").json();
    assert_close(
        &[json["min"][0].as_f64().unwrap() as f32, json["max"][2].as_f64().unwrap() as f32],
        &[1.0 / 255.0, 18.0 / 255.0],
    );
    assert_eq!(
        [&json["histogram"][1][5], &json["histogram"][1][6], &json["histogram"][3][255]],
        [1, 0, 6]
    );
    assert!(shell.ok("stats in.png --bins 2").out.contains("████████ 6"));
}

fn bad_images_give_one_line() {
    let shell = Shell::new(false);
    let noise =
        DynamicImage::from(image::RgbImage::from_raw(40, 40, random_bytes(1, 4800)).unwrap());
    for name in ["cut.png", "cut.jpg", "cut.tiff", "cut.exr"] {
        if name.ends_with("exr") {
            noise.to_rgb32f().save(shell.path(name))
        } else {
            noise.save(shell.path(name))
        }
        .unwrap();
        let whole = shell.bytes(name);
        for length in [30, whole.len() * 3 / 4] {
            fs::write(shell.path(name), &whole[..length]).unwrap();
            shell.run(&format!("read {name} -o out.raw")).assert_one_line("cut short");
        }
    }
    let mut header =
        png::Encoder::new(fs::File::create(shell.path("huge.png")).unwrap(), 100_000, 100_000)
            .write_header()
            .unwrap();
    header.write_chunk(png::chunk::IDAT, &[0; 8]).unwrap();
    drop(header);
    fs::write(shell.path("empty.png"), []).unwrap();
    fs::create_dir(shell.path("bare")).unwrap();
    for (name, words) in [
        ("huge.png", "above the limit of 268435456"),
        ("empty.png", "not an image"),
        ("absent.png", "absent.png"),
        ("bare", "bare"),
    ] {
        shell.run(&format!("read {name} -o out.raw")).assert_one_line(words);
    }
    assert!(!shell.path("out.raw").exists());
}

fn failed_writes_leave_nothing() {
    let shell = Shell::new(false);
    fs::write(shell.path("out.raw"), "old").unwrap();
    shell.run("read in.png -o out.raw --preview absent/out.png").assert_one_line("absent/out.png");
    if cfg!(target_os = "linux") {
        shell.run("read in.png -o /dev/full --preview out.png").assert_one_line("No space left");
        // A file size limit fails a write halfway, as a full disk does.
        let limited = format!(
            "trap '' XFSZ; ulimit -f 1; exec '{}' read in.png --rect 0,0,99,99 --route reference -o out.raw",
            env!("CARGO_BIN_EXE_pixfer")
        );
        Ran::from(
            Command::new("sh").args(["-c", &limited]).current_dir(shell.path("")).output().unwrap(),
        )
        .assert_one_line("cannot write out.raw");
    }
    assert_eq!(
        (names_in(&shell.path("")), shell.bytes("out.raw")),
        (vec!["in.png".to_owned(), "out.raw".to_owned()], b"old".to_vec())
    );

    fs::copy(project_file("tests/cases/state.jsonl"), shell.path("state.jsonl")).unwrap();
    for line in ["read in.png -o -", "stats in.png", "replay state.jsonl", "compare in.png in.png"]
    {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        Ran::from(shell.command(line).stdout(writer).stderr(Stdio::piped()).output().unwrap())
            .assert_one_line("cannot write to standard output");
    }
}

fn replay_prints_answers() {
    let shell = Shell::new(false);
    let case = r#"{"name":"a","framebuffer":{"width":1,"height":1},"calls":[{"fn":"glPixelStorei","args":["GL_PACK_ALIGNMENT",3]},{"fn":"glGetError"}],"expect":{"results":[{},{}]}}"#;
    fs::write(shell.path("a.jsonl"), case).unwrap();
    assert_eq!(
        shell.ok("replay a.jsonl").out,
        "{\"name\":\"a\",\"results\":[{\"error\":\"GL_INVALID_VALUE\"},{\"values\":[1281]}],\"framebuffer\":{}}\n"
    );
    assert_eq!(shell.run("replay a.jsonl --check").status, 1);
    shell.run("replay a.jsonl --route gpu").assert_one_line("no GPU adapter");
    fs::write(shell.path("a.jsonl"), format!("{case}\n{{\"name\": 3}}")).unwrap();
    shell.run("replay a.jsonl").assert_one_line("a.jsonl: line 2, field name");
}
