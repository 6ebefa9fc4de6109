//! Runs a kernel on its own threads, without the GIL, and maps its errors.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use narrative_svar_core::{Control, Error, Result, watch_memory};
use pyo3::create_exception;
use pyo3::exceptions::{PyException, PyKeyboardInterrupt, PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::memory;

create_exception!(narrative_svar._core, CollinearSample, PyException);
create_exception!(narrative_svar._core, NotAssignable, PyException);
create_exception!(narrative_svar._core, TooMany, PyException);
create_exception!(narrative_svar._core, SingularImpact, PyException);
create_exception!(narrative_svar._core, ZeroOmega, PyException);

/// How often the calling thread looks for Ctrl-C and reports progress.
const POLL: Duration = Duration::from_millis(50);

pub fn to_python(error: Error) -> PyErr {
    match error {
        Error::Cancelled => PyKeyboardInterrupt::new_err(()),
        Error::Invalid(message) => PyValueError::new_err(message),
        Error::CollinearSample { replication } => CollinearSample::new_err(replication),
        Error::NotAssignable => NotAssignable::new_err(()),
        Error::TooMany { count } => TooMany::new_err(count),
        Error::NoRoom { bytes } => memory::refusal(bytes),
        Error::SingularImpact { draw } => SingularImpact::new_err(draw),
        Error::ZeroOmega {
            draw,
            conditions,
            simulations,
        } => ZeroOmega::new_err((draw, conditions, simulations)),
    }
}

type Threads = Vec<JoinHandle<()>>;

fn join(py: Python<'_>, threads: Threads) {
    py.detach(|| threads.into_iter().for_each(|thread| drop(thread.join())));
}

#[derive(FromPyObject)]
pub struct Job {
    /// Zero stands for all cores.
    threads: usize,
    /// Called with the work done and the work known so far.
    report: Option<Py<PyAny>>,
}

impl Job {
    /// Each job has its own pool: a shared one would not survive a fork of the process. It has
    /// fewer threads if the system has no room for all, which changes no result.
    fn pool(&self, py: Python<'_>, control: &Arc<Control>) -> PyResult<(ThreadPool, Threads)> {
        let mut count = memory::threads_that_fit(py, self.threads)?;
        loop {
            let mut threads = Vec::new();
            let builder = ThreadPoolBuilder::new().num_threads(count);
            let builder = builder.spawn_handler(|worker| {
                let control = Arc::clone(control);
                threads.push(thread::Builder::new().spawn(move || {
                    watch_memory(control, memory::fits);
                    worker.run();
                })?);
                Ok(())
            });
            match builder.build() {
                Ok(pool) => return Ok((pool, threads)),
                Err(error) if count == 1 => return Err(memory::no_thread(py, &error)),
                Err(_) => count = (threads.len() / 2).max(1),
            }
            join(py, threads);
        }
    }

    pub fn run<T: Send>(
        &self,
        py: Python<'_>,
        kernel: impl FnOnce(&Control) -> Result<T> + Send,
    ) -> PyResult<T> {
        let control = &Arc::new(Control::default());
        let is_limited = memory::has_address_limit(py)?;
        let (pool, threads) = self.pool(py, control)?;
        let outcome = py.detach(|| {
            let (sender, receiver) = mpsc::channel();
            pool.in_place_scope(|scope| {
                scope.spawn(move |_| {
                    // Nobody listens after an interrupt.
                    let _ = sender.send(catch_unwind(AssertUnwindSafe(|| kernel(control))));
                });
                loop {
                    match receiver.recv_timeout(POLL) {
                        Err(RecvTimeoutError::Timeout) => {
                            self.poll(control).inspect_err(|_| control.cancel())?;
                        }
                        received => return PyResult::Ok(received.unwrap_or(Err(Box::new(())))),
                    }
                }
            })
        });
        drop(pool);
        // The next job's threads then take over these ones' heaps, and map no more.
        if is_limited {
            join(py, threads);
        }
        match outcome? {
            Ok(result) => result.map_err(to_python),
            Err(panic) => {
                if let Some(refusal) = panic.downcast_ref::<Error>() {
                    return Err(to_python(refusal.clone()));
                }
                let text = panic.downcast_ref::<String>().map(String::as_str);
                let cause = text.or(panic.downcast_ref().copied()).unwrap_or("unknown");
                let message = format!("a fault in narrative-svar, please report it: {cause}");
                Err(PyRuntimeError::new_err(message))
            }
        }
    }

    fn poll(&self, control: &Control) -> PyResult<()> {
        Python::attach(|py| {
            py.check_signals()?;
            match &self.report {
                Some(report) => report.call1(py, control.progress()).map(drop),
                None => Ok(()),
            }
        })
    }
}
