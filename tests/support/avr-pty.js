// A raw pty whose far end stands in for a USB serial device.
const { execFileSync } = require('node:child_process');
const { writeSync } = require('node:fs');
const { ReadStream } = require('node:tty');

function openPty(onData) {
  const native = require(`@lydell/node-pty-${process.platform}-${process.arch}/pty.node`);
  // The slave stays open here, or the master would hang up each time a client closed it.
  const { master, slave, pty: path } = native.open(80, 24);
  execFileSync('stty', ['raw', '-echo'], { stdio: [slave, 'ignore', 'inherit'] });
  new ReadStream(master).on('data', onData);
  return {
    path,
    write(bytes) {
      try {
        writeSync(master, Buffer.from(bytes));
      } catch (error) {
        // As on a real port, what nobody reads is lost.
        if (error.code !== 'EAGAIN') throw error;
      }
    },
  };
}

module.exports = { openPty };
