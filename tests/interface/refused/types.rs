// SPDX-License-Identifier: GPL-2.0

//! Misuses that the type checker and the borrow checker refuse.

#![allow(dead_code)]

use core::cell::Cell;
use core::marker::PhantomPinned;
use kernel::prelude::*;
use psrwlock::{map, Context::Preemptible, PsRwLock, ReadGuard};

const MAP: u32 = map(Preemptible, &[Preemptible]);

type Lock<T = u32> = PsRwLock<T, MAP>;

fn send(_: impl Send) {}

fn sends_guards(lock: &Lock) {
    send(lock);
    send(&lock.read());
    send(lock.read()); //~ cannot be sent between threads
    send(lock.write()); //~ cannot be sent between threads
}

fn shares_what_is_not_sync(lock: &Lock<Cell<u32>>) {
    send(lock); //~ cannot be shared between threads
}

fn shares_what_is_not_send(lock: &Lock<ReadGuard<'static, u32, MAP>>) {
    send(lock); //~ cannot be sent between threads
}

fn moves_the_lock(lock: Pin<KBox<Lock>>) {
    let _unpinned = Pin::into_inner(lock); //~ cannot be unpinned
}

fn outlives_the_lock(lock: Pin<KBox<Lock>>) -> u32 {
    let guard = lock.read();
    drop(lock); //~ cannot move out of `lock` because it is borrowed
    *guard
}

fn outlives_the_guard(lock: &Lock) -> &u32 {
    let guard = lock.read();
    &guard //~ cannot return reference to local variable
}

fn writes_as_a_reader(lock: &Lock) {
    *lock.read() = 1; //~ cannot assign to data in dereference
}

fn writes_after_a_downgrade(lock: &Lock) {
    let mut writer = lock.write();
    let _reader = writer.downgrade();
    *writer = 1; //~ borrow of moved value
}

fn moves_pinned_data(lock: &Lock<PhantomPinned>) {
    *lock.write() = PhantomPinned; //~ cannot assign to data in dereference
}
