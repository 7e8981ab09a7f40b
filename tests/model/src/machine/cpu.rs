// SPDX-License-Identifier: GPL-2.0

//! A CPU's masks, and the handlers that they hold off.

use super::wait::Frame;
use super::{engine, observe, sched, trace, with, Body};
use crate::algorithm::map::Context;
use crate::bindings as c;
use crate::engine::Upset;
use std::mem::replace;

/// The saved flags of a CPU with interrupts on, and off. Anything else was never saved.
const FLAGS: [usize; 2] = [0xf1a0, 0xf1a1];

/// What a CPU has masked.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Masks {
    pub(crate) preempt: u32,
    pub(crate) bh: u32,
    pub(crate) irqs_off: bool,
    pub(crate) in_softirq: bool,
    pub(crate) in_hardirq: bool,
}

impl Masks {
    /// The context that these masks make.
    pub(crate) fn context(self) -> Context {
        if self.irqs_off {
            Context::Hardirq
        } else if self.bh > 0 || self.in_softirq {
            Context::Softirq
        } else if self.preempt > 0 {
            Context::NonPreemptible
        } else {
            Context::Preemptible
        }
    }

    pub(crate) fn in_handler(self) -> bool {
        self.in_softirq || self.in_hardirq
    }

    /// Whether all that `other` masks is masked here.
    pub(crate) fn covers(self, other: Self) -> bool {
        self.preempt >= other.preempt && self.bh >= other.bh && self.irqs_off >= other.irqs_off
    }
}

pub(super) struct Handler {
    pub(super) ctx: Context,
    pub(super) actor: usize,
    pub(super) body: Body,
}

#[derive(Default)]
pub(super) struct Cpu {
    pub(super) masks: Masks,
    /// The task that has this CPU.
    pub(super) current: Option<usize>,
    pub(super) pending: Vec<Handler>,
    notes: c::psrwlock_notes,
    /// The flags from before each section with interrupts counted off.
    counted: Vec<usize>,
}

impl Cpu {
    /// The pending handlers that are not masked.
    pub(super) fn unmasked(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.pending.len()).filter(|&at| self.pending[at].ctx > self.masks.context())
    }
}

/// Runs one of the handlers that are not masked, if there is any. Returns whether there was.
pub(super) fn interrupt() -> bool {
    let handler = with(|m| {
        let cpu = m.cpu();
        let count = Some(cpu.unmasked().count()).filter(|&count| count > 0)?;
        let at = cpu.unmasked().nth(engine().pick(count))?;
        Some(cpu.pending.remove(at))
    });
    let Some(Handler { ctx, actor, body }) = handler else {
        return false;
    };

    let before = masks();
    let mut inside = before;
    inside.in_softirq |= ctx == Context::Softirq;
    inside.in_hardirq = ctx == Context::Hardirq;
    inside.irqs_off = inside.in_hardirq;
    let interrupted = with(|m| {
        m.cpu().masks = inside;
        replace(&mut m.task().frame, Frame::new(actor))
    });
    trace::note("lands");
    body();
    assert_eq!(masks(), inside, "G8: a handler has changed the masks");
    with(|m| {
        m.cpu().masks = before;
        m.task().frame = interrupted;
    });
    true
}

/// A point at which handlers may land on this CPU, and the task may lose it.
pub(super) fn window() {
    while with(|m| m.cpu().unmasked().next().is_some()) && engine().chance(Upset::Interrupt) {
        interrupt();
    }
    sched::maybe_preempt();
}

/// The number of the caller's CPU.
pub(crate) fn number() -> usize {
    with(|m| m.task().cpu)
}

pub(crate) fn masks() -> Masks {
    with(|m| m.cpu().masks)
}

fn raise(change: impl FnOnce(&mut Masks)) {
    window();
    with(|m| change(&mut m.cpu().masks));
}

fn lower(change: impl FnOnce(&mut Masks)) {
    window();
    with(|m| change(&mut m.cpu().masks));
    observe(|observer| observer.unmasked());
}

pub(crate) fn preempt_disable() {
    raise(|masks| masks.preempt += 1);
}

pub(crate) fn preempt_enable() {
    assert!(masks().preempt > 0, "G8: preemption is enabled twice");
    lower(|masks| masks.preempt -= 1);
    sched::keep_promise();
}

pub(crate) fn bh_disable() {
    assert!(!masks().in_hardirq, "softirqs are disabled in a hardirq");
    raise(|masks| masks.bh += 1);
}

pub(crate) fn bh_enable() {
    assert!(masks().bh > 0, "G8: softirqs are enabled twice");
    lower(|masks| masks.bh -= 1);
}

pub(crate) fn irq_save() -> usize {
    let flags = FLAGS[usize::from(masks().irqs_off)];
    raise(|masks| masks.irqs_off = true);
    flags
}

fn were_irqs_off(flags: usize) -> bool {
    assert!(FLAGS.contains(&flags), "G8: the flags were never saved");
    flags == FLAGS[1]
}

pub(crate) fn irq_restore(flags: usize) {
    let were_off = were_irqs_off(flags);
    lower(|masks| masks.irqs_off = were_off);
}

pub(crate) fn irq_disable_counted() {
    let flags = irq_save();
    with(|m| m.cpu().counted.push(flags));
}

pub(crate) fn irq_enable_counted() {
    irq_restore(with(|m| m.cpu().counted.pop()).expect("G8: interrupts are enabled twice"));
}

/// Runs `f` with the mask of `ctx` set, and no other.
pub(crate) fn masked<R>(ctx: Context, f: impl FnOnce() -> R) -> R {
    let mut flags = 0;
    let ctx = Some(ctx).filter(|_| !masks().in_hardirq);
    match ctx {
        Some(Context::NonPreemptible) => preempt_disable(),
        Some(Context::Softirq) => bh_disable(),
        Some(Context::Hardirq) => flags = irq_save(),
        _ => {}
    }
    let result = f();
    match ctx {
        Some(Context::NonPreemptible) => preempt_enable(),
        Some(Context::Softirq) => bh_enable(),
        Some(Context::Hardirq) => irq_restore(flags),
        _ => {}
    }
    result
}

/// This CPU's notes. They stay where they are until the execution ends.
pub(crate) fn notes() -> *mut c::psrwlock_notes {
    window();
    with(|m| &raw mut m.cpu().notes)
}

/// Gives `f` the notes of every CPU.
pub(crate) fn each_notes(mut f: impl FnMut(&mut c::psrwlock_notes)) {
    with(|m| m.cpus.iter_mut().for_each(|cpu| f(&mut cpu.notes)));
}
