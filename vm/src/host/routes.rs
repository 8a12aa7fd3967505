//! An inline cache for the calls that the host makes.

use kafkavm_bytecode::{FunctionId, Name};
use kafkavm_runtime::native::ArgumentPlaces;
use kafkavm_runtime::{Cast, Tag, Value as Inner};
use smallvec::SmallVec;

const ROUTES: usize = 32;

/// What earlier calls have shown. A dynamic call depends only on its tags, so the next call with the
/// same tags needs no lookup and no cast.
#[derive(Default)]
pub struct Routes([Option<Route>; ROUTES]);

pub struct Route {
    pub name: Name,
    /// The receiver's, and then each argument's.
    pub steps: Box<[Step]>,
    pub function: FunctionId,
    pub results: SmallVec<[Cast; 2]>,
    /// Whether compiled code can be entered at once: no cast waits for it, and no argument needs a wrapper made.
    pub is_direct: bool,
}

/// A value's tag before and after the casts, and where compiled code takes it.
pub struct Step {
    pub before: Tag,
    pub after: Tag,
    pub places: ArgumentPlaces,
}

impl Step {
    #[inline(always)]
    pub fn take(&self, value: Inner) -> Option<Inner> {
        // SAFETY: the contract of `Routes::add`. The casts gave this tag to a value with the same tag, and kept its payload.
        (value.tag() == self.before).then(|| unsafe { Inner::new(self.after, value.payload()) })
    }
}

impl Routes {
    /// A collection may free the tags and casts that a route names.
    pub fn forget(&mut self) {
        self.0.fill_with(|| None);
    }

    /// # Safety
    /// A call whose values have the tags `before` the steps must come to exactly this route.
    pub unsafe fn add(&mut self, route: Route) {
        let place = Routes::place(route.name, route.steps[0].before);
        self.0[place] = Some(route);
    }

    #[inline]
    fn place(name: Name, receiver: Tag) -> usize {
        (receiver.index() as usize + 7 * name.0 as usize) % ROUTES
    }

    #[inline(always)]
    pub fn find(&self, name: Name, receiver: Tag, count: usize) -> Option<&Route> {
        let route = self.0[Routes::place(name, receiver)].as_ref();
        route.filter(|route| route.name == name && route.steps.len() == count)
    }

    #[inline(always)]
    pub fn follow(&self, name: Name, arguments: &mut [Inner]) -> Option<&Route> {
        let route = self.find(name, arguments[0].tag(), arguments.len())?;
        route.steps.iter().zip(&*arguments).all(|(step, it)| step.before == it.tag()).then(|| {
            for (step, argument) in route.steps.iter().zip(arguments) {
                *argument = step.take(*argument).unwrap_or(*argument);
            }
            route
        })
    }
}
