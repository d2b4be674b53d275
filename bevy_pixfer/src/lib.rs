#![doc = include_str!("../README.md")]

mod clock;
mod components;
mod frames;
mod outcomes;
mod readiness;
mod studio;
mod workers;

use bevy::{
    core_pipeline::{Core3d, Core3dSystems, core_3d::prepare_core_3d_depth_textures},
    prelude::*,
    render::{
        ExtractSchedule, Render, RenderApp, RenderStartup, RenderSystems,
        renderer::{RenderGraph, RenderGraphSystems},
        view::{prepare_view_attachments, prepare_view_targets},
    },
    time::TimeSystems,
};
pub use components::{Capture, DepthCapture, Recording};
pub use outcomes::{Error, Failed, Saved};
pub use pixfer;

/// Makes [`Recording`] and [`Capture`] work. Add it after Bevy's own plugins.
#[derive(Clone, Copy, Debug, Default)]
pub struct PixferPlugin;

impl Plugin for PixferPlugin {
    fn build(&self, app: &mut App) {
        app.add_message::<Saved>()
            .add_message::<Failed>()
            .init_resource::<components::Orders>()
            .init_resource::<outcomes::Outbox>()
            .init_resource::<readiness::Readiness>()
            .init_resource::<clock::Clock>()
            .add_systems(PreUpdate, outcomes::deliver)
            .add_systems(
                First,
                (clock::remember.before(TimeSystems), clock::step.after(TimeSystems)),
            );
    }

    fn finish(&self, app: &mut App) {
        let outbox = app.world().resource::<outcomes::Outbox>().clone();
        let readiness = app.world().resource::<readiness::Readiness>().clone();
        let Some(render_app) = app.get_sub_app_mut(RenderApp) else {
            app.add_systems(Last, outcomes::refuse_everything);
            return;
        };
        let redirect =
            studio::redirect_windows.after(prepare_view_attachments).before(prepare_view_targets);
        let allow_depth = studio::make_depth_readable.before(prepare_core_3d_depth_textures);
        let read_depth = studio::read_depth
            .after(Core3dSystems::MainPass)
            .before(Core3dSystems::EarlyPostProcess);
        render_app
            .insert_resource(outbox)
            .insert_resource(readiness)
            .add_systems(RenderStartup, studio::open)
            .add_systems(ExtractSchedule, studio::take_orders)
            .add_systems(Render, (redirect, allow_depth).in_set(RenderSystems::PrepareViews))
            .add_systems(Core3d, read_depth)
            .add_systems(
                RenderGraph,
                (
                    readiness::observe.in_set(RenderGraphSystems::Begin),
                    studio::read_frames.in_set(RenderGraphSystems::Finish),
                ),
            );
    }
}
