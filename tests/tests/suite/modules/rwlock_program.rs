// A program written for parking_lot's reader-writer lock. It is included once for each rwlock
// module, and only the meaning of `api` changes.

use std::thread;

use lock_tests::process::isolated;

use super::api::{
    MappedRwLockReadGuard, MappedRwLockWriteGuard, RawRwLock, RwLock, RwLockReadGuard,
    RwLockUpgradableReadGuard, RwLockWriteGuard, lock_api,
};

static NAMES: RwLock<Vec<String>> = RwLock::new(Vec::new());

fn intern(name: &str) -> usize {
    let find = |names: &[String]| names.iter().position(|known| known == name);
    if let Some(id) = find(&NAMES.read()) {
        return id;
    }
    let names: RwLockUpgradableReadGuard<'_, _> = NAMES.upgradable_read();
    find(&names).unwrap_or_else(|| {
        let mut names = RwLockUpgradableReadGuard::upgrade(names);
        names.push(name.to_owned());
        RwLockWriteGuard::downgrade(names).len() - 1
    })
}

fn name(id: usize) -> MappedRwLockReadGuard<'static, str> {
    RwLockReadGuard::map(NAMES.read(), |names| names[id].as_str())
}

fn name_mut(id: usize) -> MappedRwLockWriteGuard<'static, String> {
    RwLockWriteGuard::map(NAMES.write(), |names| &mut names[id])
}

#[test]
fn interns_each_name_once() {
    isolated(|| {
        let intern_all = || Vec::from_iter((0..100).map(|n| intern(&n.to_string())));
        for thread in [(); 3].map(|()| thread::spawn(intern_all)) {
            assert_eq!(thread.join().unwrap(), Vec::from_iter(0..100));
        }
        name_mut(7).push('!');
        assert_eq!(&*name(7), "7!");
    });
}

#[test]
fn names_the_types_through_lock_api() {
    isolated(|| {
        let lock: lock_api::RwLock<RawRwLock, u8> = RwLock::from(1);
        assert_eq!(format!("{lock:?}"), "RwLock { data: 1 }");
        let _guard = lock.write();
        assert_eq!(format!("{lock:?}"), "RwLock { data: <locked> }");
    });
}

#[cfg(feature = "arc_lock")]
#[test]
fn keeps_a_lock_alive_through_its_guard() {
    use std::sync::Arc;

    use super::api::{ArcRwLockReadGuard, ArcRwLockUpgradableReadGuard, ArcRwLockWriteGuard};

    isolated(|| {
        let guard = Arc::new(RwLock::new(1)).upgradable_read_arc();
        let mut guard = ArcRwLockUpgradableReadGuard::upgrade(guard);
        *guard += 1;
        let guard = ArcRwLockWriteGuard::downgrade(guard);
        assert!(ArcRwLockReadGuard::rwlock(&guard).try_write_arc().is_none());
        assert_eq!(*ArcRwLockReadGuard::into_arc(guard).write_arc(), 2);
    });
}

#[cfg(feature = "serde")]
#[test]
fn serializes_as_its_contents() {
    isolated(|| {
        let lock: RwLock<u8> = serde_json::from_str("1").unwrap();
        *lock.write() += 2;
        let _reader = lock.read();
        assert_eq!(serde_json::to_string(&lock).unwrap(), "3");
    });
}
