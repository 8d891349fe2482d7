//! Programs made with Delphi or Borland C trap on a division by zero, where a format expects an
//! infinity. So the traps are off while a call runs.

/// Holds the caller's floating-point control words, and puts them back when dropped.
pub(super) struct Untrapped(#[allow(dead_code)] Option<(u32, u16)>);

#[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
mod x86 {
    use std::arch::asm;

    use super::Untrapped;

    const SSE_MASKS: u32 = 0x1F80;
    const X87_MASKS: u16 = 0x3F;

    impl Untrapped {
        #[inline]
        pub fn enter() -> Self {
            let mut sse = 0_u32;
            let mut x87 = 0_u16;
            // SAFETY: each instruction stores one word of the size that it is pointed at.
            unsafe {
                asm!("stmxcsr [{}]", "fnstcw [{}]", in(reg) &raw mut sse, in(reg) &raw mut x87)
            };
            let traps = sse & SSE_MASKS != SSE_MASKS || x87 & X87_MASKS != X87_MASKS;
            if traps {
                load(sse | SSE_MASKS, x87 | X87_MASKS);
            }
            Self(traps.then_some((sse, x87)))
        }
    }

    impl Drop for Untrapped {
        #[inline]
        fn drop(&mut self) {
            if let Some((sse, x87)) = self.0 {
                load(sse, x87);
            }
        }
    }

    /// Pending x87 exceptions are cleared, or the caller's next instruction would raise them.
    fn load(sse: u32, x87: u16) {
        // SAFETY: Rust code runs with the traps off, as it assumes, and the rest is the caller's own.
        unsafe {
            asm!("fnclex", "ldmxcsr [{}]", "fldcw [{}]", in(reg) &raw const sse, in(reg) &raw const x87)
        };
    }
}

#[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
impl Untrapped {
    pub fn enter() -> Self {
        Self(None)
    }
}
