//! AMD's shader compiler, by way of Vulkan.
//!
//! With `RADV_FORCE_FAMILY` set, Mesa's RADV driver pretends to have that card. It can run nothing,
//! so wgpu cannot open it, but it compiles pipelines and reports their statistics.

#![expect(unsafe_code, reason = "Vulkan is called directly")]

use std::{collections::BTreeMap, ffi::CString};

use anyhow::{Context, Result};
use ash::{khr::pipeline_executable_properties as executables, vk};
use naga::{AddressSpace, ImageClass, TypeInner, back::spv, proc::BoundsCheckPolicy, valid};

#[derive(Clone, Copy)]
pub struct Statistics {
    pub instructions: u32,
    /// Vector registers.
    pub registers: u32,
    /// Bytes of memory that stand in for registers.
    pub spilled: u32,
}

/// Nothing that it creates is destroyed, since the process is short.
pub struct Compiler {
    _library: ash::Entry,
    device: ash::Device,
    executables: executables::Device,
}

impl Compiler {
    pub fn open() -> Result<Self> {
        let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_2);
        let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
        let (extensions, robust) = (
            [executables::NAME.as_ptr()],
            vk::PhysicalDeviceFeatures::default().robust_buffer_access(true),
        );
        let mut statistics = vk::PhysicalDevicePipelineExecutablePropertiesFeaturesKHR::default()
            .pipeline_executable_info(true);
        let device_info = vk::DeviceCreateInfo::default()
            .queue_create_infos(&queues)
            .enabled_extension_names(&extensions)
            .enabled_features(&robust)
            .push_next(&mut statistics);
        // SAFETY: each description outlives its call, and the library outlives the device.
        unsafe {
            let library = ash::Entry::load()?;
            let instance = library.create_instance(
                &vk::InstanceCreateInfo::default().application_info(&application),
                None,
            )?;
            let is_navi21 = |card: &vk::PhysicalDevice| {
                let properties = instance.get_physical_device_properties(*card);
                properties
                    .device_name_as_c_str()
                    .is_ok_and(|name| name.to_string_lossy().to_lowercase().contains("navi21"))
            };
            let card = instance.enumerate_physical_devices()?.into_iter().find(is_navi21);
            let card =
                card.context("this needs Mesa's RADV driver, and RADV_FORCE_FAMILY=navi21")?;
            let device = instance.create_device(card, &device_info, None)?;
            Ok(Self {
                executables: executables::Device::new(&instance, &device),
                device,
                _library: library,
            })
        }
    }

    pub fn compile(&self, wgsl: &str, entry: &str) -> Result<Statistics> {
        let module = naga::front::wgsl::parse_str(wgsl)?;
        let (words, bindings, name) =
            (spirv(&module, entry)?, bindings(&module), CString::new(entry)?);
        let device = &self.device;
        // SAFETY: the module has been validated, and the layout has each of its bindings.
        let statistics = unsafe {
            let set = vk::DescriptorSetLayoutCreateInfo::default().bindings(&bindings);
            let sets = [device.create_descriptor_set_layout(&set, None)?];
            let layout = device.create_pipeline_layout(
                &vk::PipelineLayoutCreateInfo::default().set_layouts(&sets),
                None,
            )?;
            let shader = device
                .create_shader_module(&vk::ShaderModuleCreateInfo::default().code(&words), None)?;
            let stage = vk::PipelineShaderStageCreateInfo::default()
                .stage(vk::ShaderStageFlags::COMPUTE)
                .module(shader)
                .name(&name);
            let flags = vk::PipelineCreateFlags::CAPTURE_STATISTICS_KHR;
            let description =
                vk::ComputePipelineCreateInfo::default().flags(flags).stage(stage).layout(layout);
            let pipelines =
                device.create_compute_pipelines(vk::PipelineCache::null(), &[description], None);
            let pipeline = pipelines.map_err(|(_, error)| error)?[0];
            self.executables.get_pipeline_executable_statistics(
                &vk::PipelineExecutableInfoKHR::default().pipeline(pipeline),
            )?
        };
        let count = |name| {
            let found = statistics.iter().find(|statistic| statistic.name_as_c_str() == Ok(name));
            // SAFETY: RADV gives all of its statistics as `u64`.
            found
                .map(|statistic| unsafe { statistic.value.u64 } as u32)
                .with_context(|| format!("RADV gave no {name:?}"))
        };
        Ok(Statistics {
            instructions: count(c"Instructions")?,
            registers: count(c"VGPRs")?,
            spilled: count(c"Scratch size")?,
        })
    }
}

/// With the checks that wgpu adds on a device that has robust buffers and images.
fn spirv(module: &naga::Module, entry: &str) -> Result<Vec<u32>> {
    let info = valid::Validator::new(valid::ValidationFlags::all(), Default::default())
        .validate(module)?;
    let mut options = spv::Options::default();
    options.bounds_check_policies.index = BoundsCheckPolicy::Restrict;
    let pipeline = spv::PipelineOptions {
        shader_stage: naga::ShaderStage::Compute,
        entry_point: entry.into(),
    };
    Ok(spv::write_vec(module, &info, &options, Some(&pipeline))?)
}

fn bindings(module: &naga::Module) -> Vec<vk::DescriptorSetLayoutBinding<'static>> {
    let described = module.global_variables.iter().filter_map(|(_, variable)| {
        let kind = match (variable.space, &module.types[variable.ty].inner) {
            (AddressSpace::Uniform, _) => vk::DescriptorType::UNIFORM_BUFFER,
            (_, TypeInner::Image { class: ImageClass::Storage { .. }, .. }) => {
                vk::DescriptorType::STORAGE_IMAGE
            }
            (_, TypeInner::Image { .. }) => vk::DescriptorType::SAMPLED_IMAGE,
            (_, TypeInner::Sampler { .. }) => vk::DescriptorType::SAMPLER,
            _ => vk::DescriptorType::STORAGE_BUFFER,
        };
        Some((variable.binding.as_ref()?.binding, kind))
    });
    // Some variables share a binding.
    let unique: BTreeMap<_, _> = described.collect();
    let binding = vk::DescriptorSetLayoutBinding::default()
        .descriptor_count(1)
        .stage_flags(vk::ShaderStageFlags::COMPUTE);
    unique.into_iter().map(|(number, kind)| binding.binding(number).descriptor_type(kind)).collect()
}
