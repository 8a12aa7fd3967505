//! What a machine keeps for its host: handles, the host's objects, and the names that it may ask for.

mod directory;
mod handles;
mod objects;
mod routes;
mod value;

pub(crate) use directory::{Directory, without_spaces};
pub(crate) use handles::{Inner, misuse};
pub(crate) use routes::{Route, Step};
pub use value::{Kind, Value};

use crate::embed::Offers;
use crate::error::Error;
use crate::front_end::Loader;
use kafkavm_bytecode::{Access, LabelId};
use kafkavm_runtime::heap::Heap;
use kafkavm_runtime::{Fault, Planner, Runtime};

pub(crate) struct Host {
    pub handles: handles::Handles,
    pub objects: objects::HostObjects,
    /// After `objects`, which may need what the host's functions own.
    pub offers: Offers,
    /// What adds to the program, or why nothing can.
    pub loader: Result<Box<Loader>, &'static str>,
    pub routes: routes::Routes,
    /// A finished error that a callback has passed on, while the program unwinds.
    pub passing: Option<Error>,
    /// Whether the current run has been told of an interrupt.
    pub interrupt_delivered: bool,
    /// Made when it is first needed, since most programs have no host that asks.
    directory: Option<Directory>,
}

impl Host {
    pub fn new() -> Host {
        Host {
            handles: handles::Handles::new(),
            objects: objects::HostObjects::default(),
            offers: Offers::default(),
            loader: Err("it is bytecode"),
            routes: routes::Routes::default(),
            passing: None,
            interrupt_delivered: false,
            directory: None,
        }
    }

    /// Must follow each collection.
    pub fn collected(&mut self, heap: &mut Heap) {
        self.routes.forget();
        heap.take_dead_host_objects().into_iter().for_each(|key| self.objects.finalize(key));
    }

    pub fn program_changed(&mut self) {
        self.directory = None;
        self.routes.forget();
    }

    pub fn directory(&mut self, planner: &Planner) -> &Directory {
        self.directory.get_or_insert_with(|| Directory::of(planner))
    }

    /// What is blamed when the host misuses a value: its declaration, if it has one.
    fn label_for(&mut self, value: Inner, planner: &Planner) -> LabelId {
        let declared = self.directory(planner).declarations.get(&value.bare().tag()).copied();
        declared.unwrap_or(planner.program.host_label)
    }

    pub fn access_to(&mut self, value: Inner, planner: &Planner) -> Access {
        Access::Dynamic(planner.program.host_mode, self.label_for(value, planner))
    }

    /// Takes a bare value that the host has made into `any`, as the program's own code would.
    pub fn inject(&mut self, value: Inner, runtime: &mut Runtime) -> Result<Inner, Fault> {
        let label = self.label_for(value, &runtime.planner);
        runtime.mutator().inject(value, label)
    }
}
