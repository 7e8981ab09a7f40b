// SPDX-License-Identifier: GPL-2.0

//! A link's bandwidth, shared among queues. A timer interrupt hands out credit by the table of
//! shares, and a thread that changes the table then copies it to a slow device.
//!
//! The thread sleeps while it reads, and the timer goes on reading beside it.

use kernel::impl_has_hr_timer;
use kernel::prelude::*;
use kernel::sync::atomic::{Atomic, Relaxed};
use kernel::sync::{Arc, ArcBorrow};
use kernel::time::hrtimer::{
    ArcHrTimerHandle, HrTimer, HrTimerCallback, HrTimerCallbackContext, HrTimerPointer,
    HrTimerRestart, RelativeMode,
};
use kernel::time::{delay::fsleep, Delta, Monotonic};
use psrwlock::Context::{Hardirq, Preemptible};
use psrwlock::{new_psrwlock, PsRwLock};

module! {
    type: Shares,
    name: "rust_shares",
    description: "psrwlock example: a table that an interrupt and a slow thread read",
    license: "GPL",
}

const QUEUES: usize = 8;
const TICK: Delta = Delta::from_millis(1);

/// Writers are threads. Readers are threads that may sleep, and interrupts.
const MAP: u32 = psrwlock::map(Preemptible, &[Preemptible, Hardirq]);

#[pin_data]
struct Link {
    /// In per cent. They always add up to 100.
    #[pin]
    shares: PsRwLock<[u32; QUEUES], MAP>,
    credit: [Atomic<u64>; QUEUES],
    #[pin]
    timer: HrTimer<Self>,
}

impl Link {
    fn new() -> impl PinInit<Self> {
        pin_init!(Self {
            shares <- new_psrwlock!([100, 0, 0, 0, 0, 0, 0, 0], "Link::shares"),
            credit: [const { Atomic::new(0) }; QUEUES],
            timer <- HrTimer::new(),
        })
    }

    /// Changes the table and tells the device. Returns the sum of what it was told.
    fn move_share(&self, from: usize, to: usize, amount: u32) -> Result<u32> {
        let mut shares = self.shares.write_killable()?;
        shares[from] = shares[from].checked_sub(amount).ok_or(ERANGE)?;
        shares[to] += amount;

        // Interrupts come back on, but no other writer gets in before the device is up to date.
        let shares = shares.downgrade();
        let mut total = 0;
        for share in shares.iter() {
            total += share;
            fsleep(Delta::from_millis(2)); // The device takes its time.
        }
        Ok(total)
    }
}

impl_has_hr_timer! {
    impl HasHrTimer<Self> for Link {
        mode: RelativeMode<Monotonic>, field: self.timer
    }
}

impl HrTimerCallback for Link {
    type Pointer<'a> = Arc<Self>;

    fn run(
        link: ArcBorrow<'_, Self>,
        mut timer: HrTimerCallbackContext<'_, Self>,
    ) -> HrTimerRestart {
        for (credit, &share) in link.credit.iter().zip(link.shares.read_irq().iter()) {
            credit.add(share.into(), Relaxed);
        }
        timer.forward_now(TICK);
        HrTimerRestart::Restart
    }
}

struct Shares {
    link: Arc<Link>,
    /// Cancels the timer when it is dropped.
    _timer: ArcHrTimerHandle<Link>,
}

impl kernel::Module for Shares {
    fn init(_module: &'static ThisModule) -> Result<Self> {
        let link = Arc::pin_init(Link::new(), GFP_KERNEL)?;
        let _timer = link.clone().start(TICK);

        // What an administrator might ask for, one request at a time.
        for queue in 1..QUEUES {
            let total = link.move_share(0, queue, 10)?;
            pr_info!("copied shares that add up to {}%\n", total);
        }
        Ok(Self { link, _timer })
    }
}

impl Drop for Shares {
    fn drop(&mut self) {
        let credit = self.link.credit[QUEUES - 1].load(Relaxed);
        pr_info!("the last queue earned {} credits\n", credit);
    }
}
