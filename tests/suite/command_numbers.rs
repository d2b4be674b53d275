//! `.npy` files, and numbers that must come out as they mean.

use pixfer::{Format, Store, Type, compare::Dump};

use crate::{command::Shell, support::bytes_of};

tests! {
    Host: npy_files_are_saved_as_numpy_writes_them, npy_files_of_every_layout_load,
        damaged_npy_files_are_refused, raw_bytes_under_an_npy_name_still_load,
        folders_of_arrays_get_the_tolerance, stats_count_nans, distances_can_be_millimetres,
        an_invisible_picture_gets_a_remark;
}

fn npy(descr: &str, is_fortran: bool, shape: &str, data: &[u8]) -> Vec<u8> {
    let order = if is_fortran { "True" } else { "False" };
    let header = format!("{{'descr': {descr}, 'fortran_order': {order}, 'shape': {shape}, }}");
    [&b"\x93NUMPY\x01\0\x76\0"[..], format!("{header:<117}\n").as_bytes(), data].concat()
}

fn npy_files_are_saved_as_numpy_writes_them() {
    let shell = Shell::new(false);
    Dump::new(Format::Bgr, Type::UnsignedByte, 1, 2, [6, 5, 4, 0, 3, 2, 1])
        .save(shell.path("a.npy"))
        .unwrap();
    assert_eq!(shell.bytes("a.npy"), npy("'|u1'", false, "(2, 1, 3, )", &[1, 2, 3, 4, 5, 6]));
    shell.ok("read a.npy --format GREEN --type FLOAT -o b.npy");
    assert_eq!(
        shell.bytes("b.npy"),
        npy("'<f4'", false, "(2, 1, )", &bytes_of(&[2.0_f32 / 255.0, 5.0 / 255.0]))
    );
    for (format, ty) in [
        (Format::Rgb, Type::UnsignedShort565),
        (Format::LuminanceAlpha, Type::UnsignedShort),
        (Format::Rg, Type::Short),
        (Format::RedInteger, Type::Int),
        (Format::DepthComponent, Type::UnsignedInt),
    ] {
        let dump = Dump::new(format, ty, 2, 2, crate::support::random_bytes(1, 16))
            .store(Store::new().swap_bytes(true));
        ["c.npy", "c.raw"].iter().for_each(|name| dump.save(shell.path(name)).unwrap());
        shell.ok("compare c.npy c.raw");
    }
    assert_eq!(shell.run("read a.npy a.npy -o d.npy").status, 2);
}

fn npy_files_of_every_layout_load() {
    let (shell, by_rows) = (Shell::new(false), [1_u16, 2, 3, 4, 5, 6]);
    shell.write("plain.npy", npy("'<u2'", false, "(2, 3)", &bytes_of(&by_rows)));
    let others = [
        npy("'>u2'", false, "(2L, 3L)", &bytes_of(&by_rows.map(u16::swap_bytes))),
        npy("'<u2'", true, "(2, 3)", &bytes_of(&[1_u16, 4, 2, 5, 3, 6])),
        npy("'<i8'", false, "(2, 3, 1)", &bytes_of(&by_rows.map(i64::from))),
        npy("'<u2'", false, "(1, 2, 3, 1)", &bytes_of(&by_rows)),
    ];
    for other in others {
        shell.write("other.npy", other);
        shell.ok("compare plain.npy other.npy");
    }
    shell.write("wide.npy", npy("'<f8'", false, "(1,)", &bytes_of(&[0.1_f64])));
    let wide = Dump::load(shell.path("wide.npy")).unwrap();
    assert!(wide.bytes() == 0.1_f32.to_le_bytes() && wide.remarks()[0].id == "precision");
}

fn damaged_npy_files_are_refused() {
    let shell = Shell::new(false);
    let damaged = [
        (npy("'<f4'", false, "(2,)", &[0; 7]), "takes 8 bytes"),
        (npy("'<f4'", true, "(4294967296, 4294967296)", &[]), "takes"),
        (npy("'<f4'", true, "(0, 3)", &[]), "no pixels"),
        (npy("'<c8'", false, "(1,)", &[0; 8]), "<c8"),
        (npy("[('x', '<f4')]", false, "(1,)", &[0; 4]), "a record"),
        (npy("'|u1'", false, "(1, 1, 5)", &[0; 5]), "[1, 1, 5]"),
        (npy("'<i8'", false, "(1,)", &bytes_of(&[1_i64 << 40])), "64 bits"),
        (npy("'<f4'", false, "(-1,)", &[]), "header"),
        (npy("'<f4'", false, "(1,)", &[])[..20].to_vec(), "cut short"),
    ];
    for (file, cause) in damaged {
        shell.write("a.npy", file);
        let error = Dump::load(shell.path("a.npy")).unwrap_err().to_string();
        assert!(error.contains(cause), "{cause}: {error}");
    }
}

fn raw_bytes_under_an_npy_name_still_load() {
    let (shell, dump) =
        (Shell::new(false), Dump::new(Format::Rgba, Type::UnsignedByte, 1, 1, [1, 2, 3, 4]));
    shell.write("a.npy", dump.bytes());
    shell.write("a.npy.json", dump.description());
    assert_eq!(Dump::load(shell.path("a.npy")).unwrap(), dump);
    dump.save(shell.path("a.npy")).unwrap();
    assert_eq!(Dump::load(shell.path("a.npy")).unwrap().bytes(), dump.bytes());
}

fn folders_of_arrays_get_the_tolerance() {
    let shell = Shell::new(false);
    for (name, value) in [("e/a.npy", 1.0_f32), ("a/a.npy", 1.0001)] {
        std::fs::create_dir(shell.path(&name[..1])).unwrap();
        shell.write(name, npy("'<f4'", false, "(1, 1)", &value.to_le_bytes()));
    }
    assert_eq!(shell.run("compare e a").status, 1);
    shell.ok("compare e a --relative 1e-3");
}

fn stats_count_nans() {
    let shell = Shell::new(false);
    let pixels = [[0.0, 0.0, 0.0], [0.0, f32::NAN, f32::INFINITY]];
    shell.write("a.npy", npy("'<f4'", false, "(2, 1, 3)", &bytes_of(&pixels)));
    assert!(shell.run("stats a.npy").out.contains("1 NaN value; the first is at (0, 1)"));
    let json = shell.run("stats a.npy --json").json();
    assert_eq!(
        [&json["nans"], &json["infinities"], &json["first_nan"]].map(ToString::to_string),
        ["[0,1,0,0]", "[0,0,1,0]", "[0,1]"]
    );
}

fn distances_can_be_millimetres() {
    let shell = Shell::new(false);
    shell.write("z.raw", bytes_of(&[1.0_f32, 0.0]));
    let draw = "draw z.raw --size 1x2 --format DEPTH_COMPONENT --type FLOAT --distance 0.5,10";
    shell.ok(&format!("{draw} --set DEPTH_SCALE=0.015259022 -o z.png"));
    shell.ok(&format!("{draw} -o z.exr"));
    let [png, exr] = ["z.png", "z.exr"].map(|name| Dump::load(shell.path(name)).unwrap());
    assert_eq!((png.format(), png.bytes()), (Format::Luminance, &bytes_of(&[500_u16, 10_000])[..]));
    assert_eq!((exr.format(), exr.bytes()), (Format::Luminance, &bytes_of(&[0.5_f32, 10.0])[..]));
}

fn an_invisible_picture_gets_a_remark() {
    let shell = Shell::new(false);
    shell.write("x.raw", [16, 32, 48, 0].repeat(4));
    let draw = "draw x.raw --size 2x2 --format BGRA -o x.png";
    assert!(shell.run(draw).err.contains("--set ALPHA_BIAS=1"));
    assert!(!shell.run(&format!("{draw} --set ALPHA_BIAS=1")).err.contains("invisible"));
    assert_eq!(Dump::load(shell.path("x.png")).unwrap().bytes(), [48, 32, 16, 255].repeat(4));
}
