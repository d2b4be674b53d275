//! Updating and learning in `Golden` never make a test blind, and all of a texture is checked.
//!
//! The environment belongs to the whole process, so each test runs itself again with the variables
//! set. That run finds its folder in [`FOLDER`].

use std::path::{Path, PathBuf};

use pixfer::{
    Engine, Format, Raster, Read, Type,
    compare::{Golden, Leftovers, Tolerance},
    wgpu::{self, TextureFormat, TextureUsages},
};

use crate::{harness::output_of_own_process, support::*};

tests! {
    Host: off_means_off, only_a_failing_golden_learns, updating_says_what_it_writes,
        every_bit_of_an_id_counts, each_golden_has_its_own_leftovers, the_log_names_used_goldens;
    Device: every_layer_and_level_is_checked, stencil_is_checked;
}

const FOLDER: &str = "GOLDEN_FOLDER";
const UPDATE: (&str, &str) = (Golden::UPDATE_VARIABLE, "1");

/// The folder, if this is the run that has the variables set.
fn given_folder() -> Option<PathBuf> {
    std::env::var_os(FOLDER).map(PathBuf::from)
}

/// What the test prints when it runs again. It is an error if that run fails.
fn again(test: &str, folder: &Path, variables: &[(&str, &str)]) -> Result<String, String> {
    let mut all = vec![(FOLDER, folder.as_os_str())];
    all.extend(variables.iter().map(|&(name, value)| (name, value.as_ref())));
    output_of_own_process(&format!("golden_modes::{test}"), &all)
}

fn row(reds: &[u8]) -> Raster {
    Raster::host(TextureFormat::R8Unorm, reds.len() as u32, 1, reds).unwrap()
}

fn save(reds: &[u8], path: PathBuf) {
    contents(&Engine::host(), &row(reds)).save(path).unwrap();
}

fn off_means_off() {
    if let Some(folder) = given_folder() {
        return Golden::new(folder.join("a.png")).assert(&Engine::host(), row(&[1, 9]));
    }
    let folder = tempfile::tempdir().unwrap();
    save(&[1, 2], folder.path().join("a.png"));
    for value in ["false", "No", " OFF", "0", ""] {
        let all = [
            Golden::UPDATE_VARIABLE,
            Golden::LEARN_VARIABLE,
            Golden::VARIANT_VARIABLE,
            Golden::LOG_VARIABLE,
            "PIXFER_DEVICE_TYPE",
        ];
        let printed =
            again("off_means_off", folder.path(), &all.map(|name| (name, value))).unwrap_err();
        assert!(printed.contains("expected 2, actual 9"), "{printed}");
    }
    for variable in [Golden::UPDATE_VARIABLE, Golden::LEARN_VARIABLE] {
        let printed = again("off_means_off", folder.path(), &[(variable, "maybe")]).unwrap_err();
        assert!(printed.contains(&format!("{variable} is \"maybe\"")), "{printed}");
    }
    again(
        "off_means_off",
        folder.path(),
        &[(Golden::UPDATE_VARIABLE, "True"), (Golden::VARIANT_VARIABLE, "off")],
    )
    .unwrap();
    assert_eq!(names_in(folder.path()), ["a.png"]);
}

fn only_a_failing_golden_learns() {
    let engine = Engine::host();
    let wide = |folder: &Path, name: &str| {
        Golden::new(folder.join(name)).tolerance(Tolerance::exact().steps([10; 4]))
    };
    if let Some(folder) = given_folder() {
        Golden::new(folder.join("exact.png")).assert(&engine, row(&[0, 200, 0, 0]));
        wide(&folder, "passing.png").assert(&engine, row(&[9, 200, 0, 0]));
        return wide(&folder, "moved.png").assert(&engine, row(&[0, 0, 200, 0]));
    }
    let folder = tempfile::tempdir().unwrap();
    for name in ["exact.png", "moved.png", "passing.png"] {
        save(&[0, 200, 0, 0], folder.path().join(name));
    }
    again("only_a_failing_golden_learns", folder.path(), &[(Golden::LEARN_VARIABLE, "1")]).unwrap();
    assert_eq!(
        names_in(folder.path()),
        ["exact.png", "moved.png", "moved.png.rule.json", "passing.png"]
    );
    let check =
        |reds: [u8; 4]| wide(folder.path(), "moved.png").check(&engine, row(&reds)).unwrap();
    assert!(check([0, 0, 200, 0]).matches() && check([10, 210, 10, 10]).matches());
    let failure = check([0, 230, 0, 0]).to_string();
    assert!(
        failure.contains("learned in") && failure.contains("own rule: --steps 10"),
        "{failure}"
    );
}

fn updating_says_what_it_writes() {
    if let Some(folder) = given_folder() {
        Golden::new(folder.join("blank.png")).assert(&Engine::host(), row(&[0; 4]));
        let golden =
            Golden::new(folder.join("near.png")).tolerance(Tolerance::exact().steps([1; 4]));
        return golden.assert(&Engine::host(), row(&[1, 3]));
    }
    let folder = tempfile::tempdir().unwrap();
    let near = folder.path().join("near.png");
    save(&[1, 2], near.clone());
    let printed = again("updating_says_what_it_writes", folder.path(), &[UPDATE]).unwrap();
    assert!(
        printed.contains("blank.png: written")
            && printed.contains("blank.png: warning: every pixel"),
        "{printed}"
    );
    assert!(!printed.contains("near.png"), "{printed}");

    let printed =
        again("updating_says_what_it_writes", folder.path(), &[(UPDATE.0, "force")]).unwrap();
    assert!(
        printed.contains("near.png: written") && !printed.contains("near.png: warning"),
        "{printed}"
    );
    Golden::new(near).assert(&Engine::host(), row(&[1, 3]));
}

fn every_bit_of_an_id_counts() {
    let engine = Engine::host();
    let check = |path: PathBuf, id: u32| {
        let ids = Raster::host(TextureFormat::R32Uint, 2, 1, bytes_of(&[id, 3])).unwrap();
        Golden::new(path).check(&engine, ids)
    };
    let kept = [("a.png", 7), ("a.exr", 1 << 24), ("a.raw", u32::MAX)];
    if let Some(folder) = given_folder() {
        for (name, id) in [("b.png", 0x5_0007), ("b.exr", (1 << 24) + 1)] {
            let refusal = check(folder.join(name), id).unwrap_err().to_string();
            assert!(
                refusal.contains(&format!("{id}; use a .raw file")) && !folder.join(name).exists(),
                "{refusal}"
            );
        }
        return kept
            .into_iter()
            .for_each(|(name, id)| assert!(check(folder.join(name), id).unwrap().matches()));
    }
    let folder = tempfile::tempdir().unwrap();
    again("every_bit_of_an_id_counts", folder.path(), &[UPDATE]).unwrap();
    for (name, id) in kept {
        let passes = |id| check(folder.path().join(name), id).unwrap().matches();
        assert!(passes(id) && (0..32).all(|bit| !passes(id ^ 1 << bit)), "{name}");
    }
}

fn each_golden_has_its_own_leftovers() {
    let (engine, names) = (Engine::host(), ["cam", "cam.exr", "cam.exr.png", "cam.png", "cam.raw"]);
    if let Some(folder) = given_folder() {
        return names
            .iter()
            .for_each(|name| Golden::new(folder.join(name)).assert(&engine, row(&[1, 2])));
    }
    let folder = tempfile::tempdir().unwrap();
    again("each_golden_has_its_own_leftovers", folder.path(), &[UPDATE]).unwrap();
    let goldens = names_in(folder.path());
    let check = |name: &str, red| {
        Golden::new(folder.path().join(name)).check(&engine, row(&[1, red])).unwrap().matches()
    };
    assert!(names.iter().all(|name| !check(name, 3)));
    for (passed, name) in names.iter().enumerate() {
        let found = names_in(folder.path())
            .into_iter()
            .filter_map(|file| Leftovers::of_picture(&folder.path().join(file)));
        let mut failing: Vec<_> = found
            .filter(|left| left.actual.exists())
            .map(|left| left.golden.file_name().unwrap().to_owned())
            .collect();
        failing.sort();
        assert_eq!(failing, names[passed..]);
        assert!(check(name, 2));
    }
    assert_eq!(names_in(folder.path()), goldens);
}

fn the_log_names_used_goldens() {
    if let Some(folder) = given_folder() {
        return Golden::new(folder.join("a.png")).assert(&Engine::host(), row(&[1, 2]));
    }
    let folder = tempfile::tempdir().unwrap();
    let (golden, log) = (folder.path().join("a.png"), folder.path().join("log"));
    save(&[1, 2], golden.clone());
    again(
        "the_log_names_used_goldens",
        folder.path(),
        &[(Golden::LOG_VARIABLE, log.to_str().unwrap())],
    )
    .unwrap();
    assert_eq!(std::fs::read_to_string(log).unwrap(), format!("{}\n", golden.display()));
}

/// A texture of zeros, except for one texel of the level and layer that is `marked`.
fn layered(
    engine: &Engine,
    dimension: wgpu::TextureDimension,
    layers: u32,
    marked: Option<(u32, u32)>,
) -> wgpu::Texture {
    let usage = TextureUsages::COPY_SRC | TextureUsages::COPY_DST | TextureUsages::TEXTURE_BINDING;
    let mut descriptor = wgpu::TextureDescriptor {
        dimension,
        mip_level_count: 2,
        ..descriptor(TextureFormat::Rgba8Unorm, 4, 2, usage)
    };
    descriptor.size.depth_or_array_layers = layers;
    let (device, queue) = device(engine);
    let texture = device.create_texture(&descriptor);
    if let Some((mip_level, z)) = marked {
        let to = wgpu::TexelCopyTextureInfo {
            mip_level,
            origin: wgpu::Origin3d { x: 1, y: 0, z },
            ..texture.as_image_copy()
        };
        queue.write_texture(to, &[9; 4], Default::default(), Default::default());
    }
    texture
}

fn every_layer_and_level_is_checked(engine: &Engine) {
    use wgpu::TextureDimension::{D2, D3};
    let kinds = [("array.png", D2), ("volume.raw", D3)];
    if let Some(folder) = given_folder() {
        return kinds.iter().for_each(|&(name, dimension)| {
            Golden::new(folder.join(name)).assert(engine, &layered(engine, dimension, 4, None))
        });
    }
    let folder = tempfile::tempdir().unwrap();
    again("every_layer_and_level_is_checked", folder.path(), &[UPDATE]).unwrap();
    for (name, dimension) in kinds {
        let golden = Golden::new(folder.path().join(name));
        golden.assert(engine, &layered(engine, dimension, 4, None));
        for (marked, part) in [((0, 3), "layer 3"), ((1, 1), "level 1, layer 1")] {
            let texture = layered(engine, dimension, 4, Some(marked));
            let comparison = golden.check(engine, &texture).unwrap();
            assert!(!comparison.matches() && comparison.to_string().contains(part), "{comparison}");
            golden.assert(engine, Raster::from(&texture).layer(0));
        }
        let shrunk =
            golden.check(engine, &layered(engine, dimension, 3, None)).unwrap_err().to_string();
        assert!(shrunk.contains("@layer3") && shrunk.contains("no such part"), "{shrunk}");
    }
}

fn stencil_is_checked(engine: &Engine) {
    let frame = |stencil: u32| {
        let usage = TextureUsages::COPY_SRC
            | TextureUsages::COPY_DST
            | TextureUsages::TEXTURE_BINDING
            | TextureUsages::RENDER_ATTACHMENT;
        let texture = device(engine).0.create_texture(&descriptor(
            TextureFormat::Depth24PlusStencil8,
            2,
            1,
            usage,
        ));
        let draw = pixfer::Draw::new(Format::DepthStencil, Type::UnsignedInt248, 2, 1);
        engine.draw(&texture, &draw, &bytes_of(&[0x8000_0000, 0x4000_0000 | stencil])).unwrap();
        texture
    };
    let names = ["a.png", "a.exr", "a.raw"];
    if let Some(folder) = given_folder() {
        return names
            .iter()
            .for_each(|name| Golden::new(folder.join(name)).assert(engine, &frame(1)));
    }
    let folder = tempfile::tempdir().unwrap();
    let printed = again("stencil_is_checked", folder.path(), &[UPDATE]).unwrap();
    assert!(printed.contains("a.png: warning: its floats were rounded"), "{printed}");
    for golden in names.map(|name| Golden::new(folder.path().join(name))) {
        golden.assert(engine, &frame(1));
        assert_eq!(golden.check(engine, &frame(2)).unwrap().failing_channels, ["stencil"]);
    }
    let only_depth = Read::new(Format::DepthComponent, Type::Float).origin(pixfer::Origin::TopLeft);
    Golden::new(folder.path().join("a.raw")).read(only_depth).assert(engine, &frame(2));
}
