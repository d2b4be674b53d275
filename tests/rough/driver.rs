//! A Vulkan driver that passes every call on to another, and rewrites each shader on the way.
//!
//! `ROUGH_BASE` is the path of the other driver's library, and `ROUGH_KIND` names the rewriting.

mod rewrite;

use std::{
    ffi::{CStr, c_char},
    mem::transmute,
    sync::{LazyLock, OnceLock},
};

use ash::vk;

static BASE: LazyLock<libloading::Library> = LazyLock::new(|| {
    let path = std::env::var_os("ROUGH_BASE").expect("ROUGH_BASE names a driver's library");
    // SAFETY: the Vulkan loader would load the same library.
    unsafe { libloading::Library::new(path) }.expect("the driver loads")
});

static BASE_DEVICE_FUNCTIONS: OnceLock<vk::PFN_vkGetDeviceProcAddr> = OnceLock::new();

/// # Safety
/// `F` is the type of the function with this name.
unsafe fn of_base<F: Copy>(name: &CStr) -> F {
    *unsafe { BASE.get::<F>(name.to_bytes_with_nul()) }.expect("the driver has the function")
}

#[unsafe(export_name = "vk_icdNegotiateLoaderICDInterfaceVersion")]
unsafe extern "system" fn negotiate(version: *mut u32) -> vk::Result {
    type Negotiate = unsafe extern "system" fn(*mut u32) -> vk::Result;
    unsafe { of_base::<Negotiate>(c"vk_icdNegotiateLoaderICDInterfaceVersion")(version) }
}

#[unsafe(export_name = "vk_icdGetPhysicalDeviceProcAddr")]
unsafe extern "system" fn physical_device_function(
    instance: vk::Instance,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    unsafe {
        of_base::<vk::PFN_vkGetInstanceProcAddr>(c"vk_icdGetPhysicalDeviceProcAddr")(instance, name)
    }
}

#[unsafe(export_name = "vk_icdGetInstanceProcAddr")]
unsafe extern "system" fn instance_function(
    instance: vk::Instance,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    type Function = unsafe extern "system" fn();
    unsafe {
        let found =
            of_base::<vk::PFN_vkGetInstanceProcAddr>(c"vk_icdGetInstanceProcAddr")(instance, name)?;
        if CStr::from_ptr(name) != c"vkGetDeviceProcAddr" {
            return Some(found);
        }
        BASE_DEVICE_FUNCTIONS
            .get_or_init(|| transmute::<Function, vk::PFN_vkGetDeviceProcAddr>(found));
        Some(transmute::<vk::PFN_vkGetDeviceProcAddr, Function>(device_function))
    }
}

unsafe extern "system" fn device_function(
    device: vk::Device,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    type Function = unsafe extern "system" fn();
    unsafe {
        match CStr::from_ptr(name).to_bytes() {
            b"vkGetDeviceProcAddr" => {
                Some(transmute::<vk::PFN_vkGetDeviceProcAddr, Function>(device_function))
            }
            b"vkCreateShaderModule" => {
                Some(transmute::<vk::PFN_vkCreateShaderModule, Function>(create_shader_module))
            }
            _ => BASE_DEVICE_FUNCTIONS.get()?(device, name),
        }
    }
}

unsafe extern "system" fn create_shader_module(
    device: vk::Device,
    info: *const vk::ShaderModuleCreateInfo<'_>,
    allocator: *const vk::AllocationCallbacks<'_>,
    module: *mut vk::ShaderModule,
) -> vk::Result {
    let kind = std::env::var("ROUGH_KIND").expect("ROUGH_KIND names a rewriting");
    unsafe {
        let words = std::slice::from_raw_parts((*info).p_code, (*info).code_size / 4);
        let rewritten = rewrite::rewritten(words, &kind);
        let create = BASE_DEVICE_FUNCTIONS.wait()(device, c"vkCreateShaderModule".as_ptr());
        let create = transmute::<vk::PFN_vkVoidFunction, vk::PFN_vkCreateShaderModule>(create);
        create(device, &(*info).code(&rewritten), allocator, module)
    }
}
