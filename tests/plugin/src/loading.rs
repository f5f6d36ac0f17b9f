//! Finding the shared library and loading it.

use std::any::{TypeId, type_name};
use std::ffi::{CStr, CString, c_void};
use std::os::unix::ffi::OsStringExt;
use std::{env, mem, ptr};

use crate::calls::{Calls, Find, find};

/// Passes the address of a closure to the library's constructor, which takes no arguments.
const HOOK: &str = "LOCK_PLUGIN_HOOK";

type Hook<'a> = &'a mut dyn FnMut();

#[used]
#[unsafe(link_section = ".init_array")]
static CONSTRUCTOR: extern "C" fn() = run_hook;

extern "C" fn run_hook() {
    if let Ok(address) = env::var(HOOK) {
        let hook = ptr::with_exposed_provenance_mut::<Hook>(address.parse().unwrap());
        // SAFETY: The variable is set only while `load_with_constructor` lends us the closure.
        unsafe { (*hook)() }
    }
}

/// One copy of the lock crates.
#[derive(Clone, Copy)]
pub struct Plugin(Find);

impl Plugin {
    /// The copy that the test itself links.
    pub fn host() -> Self {
        Self(find)
    }

    /// The copy in the shared library, which stays loaded.
    pub fn load() -> Self {
        // Cargo leaves the library beside the test's executable.
        let path = env::current_exe()
            .unwrap()
            .with_file_name("liblock_plugin.so");
        let path = CString::new(path.into_os_string().into_vec()).unwrap();
        // SAFETY: The library is this crate. So the symbol is `find`, from the same compilation,
        // and `dlerror` has a message after a failure.
        unsafe {
            let library = libc::dlopen(path.as_ptr(), libc::RTLD_NOW | libc::RTLD_LOCAL);
            assert!(!library.is_null(), "{:?}", CStr::from_ptr(libc::dlerror()));
            let symbol = libc::dlsym(library, c"lock_plugin_find".as_ptr());
            Self(mem::transmute::<*mut c_void, Option<Find>>(symbol).unwrap())
        }
    }

    /// Loads the library for the first time, and runs `body` in its constructor. Meanwhile the
    /// loader's lock is held, and any other thread that registers a thread-local destructor waits.
    ///
    /// # Safety
    ///
    /// It sets an environment variable, so no other thread may use the environment but through std.
    pub unsafe fn load_with_constructor(body: impl FnOnce()) -> Self {
        let mut body = Some(body);
        let mut hook: Hook = &mut || body.take().unwrap()();
        let address = (&raw mut hook).expose_provenance();
        // SAFETY: The caller vouches for the other threads.
        unsafe { env::set_var(HOOK, address.to_string()) };
        let plugin = Self::load();
        // SAFETY: As above.
        unsafe { env::remove_var(HOOK) };
        assert!(body.is_none(), "the library was loaded already");
        plugin
    }

    /// This copy's code for the lock `L`.
    pub fn calls<L: 'static>(self) -> &'static Calls<L> {
        let calls = self.0(TypeId::of::<Calls<L>>()).and_then(|calls| calls.downcast_ref());
        calls.unwrap_or_else(|| panic!("{} is not in the plug-in's list", type_name::<L>()))
    }
}
