//! The engine's own threads: when they are inside the driver, and what panics do to them.

use std::{
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
        mpsc,
    },
    task::{Context, Waker},
    time::Duration,
};

use pixfer::{
    Engine, Format, Read, Route, Ticket,
    wgpu::{self, TextureFormat},
};

use crate::support::*;

tests! {
    Alone + Queue: a_future_ends_only_after_the_poll_that_ended_it,
        dropping_an_engine_joins_its_poller, dropping_an_engine_joins_its_compiler,
        a_callbacks_panic_is_no_lost_device, one_thread_serves_every_awaited_ticket;
}

/// Linux only; elsewhere there are none to count. A thread that has been joined can stay in the
/// list for a moment, so this looks a few times for the least count.
fn threads_named(name: &str) -> usize {
    let count = |_| {
        std::thread::sleep(Duration::from_millis(2));
        let threads = std::fs::read_dir("/proc/self/task").into_iter().flatten().flatten();
        let names =
            threads.filter_map(|thread| std::fs::read_to_string(thread.path().join("comm")).ok());
        names.filter(|thread| thread.trim() == name).count()
    };
    (0..10).map(count).min().unwrap()
}

/// A read of the value 7, behind work that is still running. `callback` runs in the poll that
/// finds the read finished, unless the driver does all the work inside the submission.
fn read_with_callback(engine: &Engine, callback: impl FnOnce() + Send + 'static) -> Ticket {
    let raster = engine.upload(TextureFormat::R8Unorm, 1, 1, &[7]).unwrap();
    submit(engine, |encoder| {
        drop(record_slow_work(&fresh(engine, Route::Gpu), encoder));
        encoder.on_submitted_work_done(callback);
        engine.record_read(encoder, &raster, &Read::frame(Format::Red)).unwrap()
    })
}

/// A callback that takes a while; a receiver that hears it start; and a flag for its end.
fn slow_callback() -> (impl FnOnce() + Send, mpsc::Receiver<()>, Arc<AtomicBool>) {
    let ((started, has_started), has_ended) = (mpsc::channel(), Arc::new(AtomicBool::new(false)));
    let flag = Arc::clone(&has_ended);
    let callback = move || {
        _ = started.send(());
        std::thread::sleep(Duration::from_millis(200));
        flag.store(true, Ordering::SeqCst);
    };
    (callback, has_started, has_ended)
}

fn a_future_ends_only_after_the_poll_that_ended_it(shared: &Engine) {
    let (engine, (callback, _, has_ended)) = (fresh(shared, Route::Auto), slow_callback());
    let readback = pollster::block_on(read_with_callback(&engine, callback)).unwrap();
    assert!(has_ended.load(Ordering::SeqCst) && readback.bytes() == [7]);
}

fn dropping_an_engine_joins_its_poller(shared: &Engine) {
    let (engine, (callback, has_started, has_ended)) =
        (fresh(shared, Route::Auto), slow_callback());
    let mut ticket = Box::pin(read_with_callback(&engine, callback));
    _ = ticket.as_mut().poll(&mut Context::from_waker(Waker::noop()));
    has_started.recv_timeout(PATIENCE).unwrap();
    drop((ticket, engine));
    assert!(has_ended.load(Ordering::SeqCst) && threads_named("pixfer poller") == 0);
}

fn dropping_an_engine_joins_its_compiler(shared: &Engine) {
    let (device, queue) = device(shared);
    let engine = Engine::for_device_type(device, queue, wgpu::DeviceType::DiscreteGpu);
    let (raster, _) = twins(&engine, 1, TextureFormat::Rgba32Float, 100, 100);
    (0..2).for_each(|_| drop(engine.read(&raster, &Read::frame(Format::Luminance)).unwrap()));
    let has_thread = cfg!(target_os = "linux") && !is_gl(shared);
    assert!((0..1000).any(|_| threads_named("pixfer compiler") == usize::from(has_thread)));
    drop(engine);
    assert_eq!(threads_named("pixfer compiler"), 0);
}

fn a_callbacks_panic_is_no_lost_device(shared: &Engine) {
    const MESSAGE: &str = "the application's own panic";
    let engine = fresh(shared, Route::Auto);
    let start = || read_with_callback(&engine, || std::panic::panic_any(MESSAGE));
    let blocked = catch_unwind(AssertUnwindSafe(|| start().wait(PATIENCE)));
    assert_eq!(blocked.unwrap_err().downcast_ref(), Some(&MESSAGE));
    // On the poller's thread there is no caller to take the panic, and the read goes on.
    if let Ok(ticket) = catch_unwind(AssertUnwindSafe(start)) {
        assert_eq!(pollster::block_on(ticket).unwrap().bytes(), [7]);
    }
    assert_eq!(pollster::block_on(read_with_callback(&engine, || {})).unwrap().bytes(), [7]);
}

fn one_thread_serves_every_awaited_ticket(shared: &Engine) {
    let engine = fresh(shared, Route::Auto);
    let raster = engine.upload(TextureFormat::R8Unorm, 1, 1, &[7]).unwrap();
    let mut encoder = device(&engine).0.create_command_encoder(&Default::default());
    let tickets = [(); 8]
        .map(|()| engine.record_read(&mut encoder, &raster, &Read::frame(Format::Red)).unwrap());
    let waiters = tickets.map(|ticket| std::thread::spawn(|| pollster::block_on(ticket)));
    std::thread::sleep(Duration::from_millis(50));
    assert!(threads_named("pixfer poller") <= 1);
    device(&engine).1.submit([encoder.finish()]);
    for waiter in waiters {
        assert_eq!(waiter.join().unwrap().unwrap().bytes(), [7]);
    }
    assert_eq!(threads_named("pixfer poller"), usize::from(cfg!(target_os = "linux")));
}
