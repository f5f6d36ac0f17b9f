//! A connection pool that batch jobs keep exhausted, and a request handler that needs it too.
//!
//! A job is one slow query. The wait is the handler's `get_timeout`, whether or not it succeeds.

use super::measure::{Call, Report, measure, pause};
use crate::{Result, Run};
use r2d2::{ManageConnection, Pool};
use std::convert::Infallible;
use std::thread;
use std::time::{Duration, Instant};

const CONNECTIONS: u32 = 4;
const BATCH_QUERY: Duration = Duration::from_millis(20);
const HANDLER_QUERY: Duration = Duration::from_millis(1);
const TIMEOUT: Duration = Duration::from_millis(250);
const BETWEEN_REQUESTS: Duration = Duration::from_millis(10);

/// In place of a server, whose client would sleep on a socket for as long.
struct Database;
struct Connection;

impl Connection {
    fn query(&self, length: Duration) {
        thread::sleep(length);
    }
}

impl ManageConnection for Database {
    type Connection = Connection;
    type Error = Infallible;

    fn connect(&self) -> std::result::Result<Connection, Infallible> {
        Ok(Connection)
    }

    fn is_valid(&self, _: &mut Connection) -> std::result::Result<(), Infallible> {
        Ok(())
    }

    fn has_broken(&self, _: &mut Connection) -> bool {
        false
    }
}

pub fn run(run: &Run) -> Result<Report> {
    let pool = Pool::builder().max_size(CONNECTIONS).build(Database)?;
    let job = |_: &mut fastrand::Rng| {
        // A job that starves for the pool's default of 30 s asks again.
        let connection = loop {
            if let Ok(connection) = pool.get() {
                break connection;
            }
        };
        connection.query(BATCH_QUERY);
        Ok(())
    };
    measure(
        run,
        || job,
        |random| {
            pause(BETWEEN_REQUESTS, random);
            let start = Instant::now();
            let connection = pool.get_timeout(TIMEOUT);
            let (wait, timed_out) = (start.elapsed(), connection.is_err());
            if let Ok(connection) = connection {
                connection.query(HANDLER_QUERY);
            }
            Ok(Call { wait, timed_out })
        },
    )
}
