// A --cipher module with all three parts. These are the twins' stand-ins: put the real algorithms in their place.
const { createCipheriv, createDecipheriv, createHash, getDiffieHellman } = require('node:crypto');

/** The eight security bytes of a dispense. A second argument has the number of coins. */
exports.dispense = (key) => key.map((byte) => byte ^ 0xff);

/** All of a frame after its length byte. A real module reads its key from the environment or a file. */
const mask = (bytes) => bytes.map((byte, i) => byte ^ ((90 + 29 * i) % 256));
exports.link = { encrypt: mask, decrypt: mask };

const widen = (number, bytes) => Buffer.from(number.toString('hex').padStart(2 * bytes, '0'), 'hex');
const cbc = (create) => (key, input) => {
  const aes = create('aes-256-cbc', Buffer.from(key), Buffer.alloc(16)).setAutoPadding(false);
  return Buffer.concat([aes.update(Buffer.from(input)), aes.final()]);
};

exports.aes = {
  startExchange(keyBytes) {
    const dh = getDiffieHellman('modp2');
    return {
      // Keys travel low byte first.
      publicKey: widen(dh.generateKeys(), keyBytes).reverse(),
      deriveKey: (theirs) =>
        createHash('sha256')
          .update(widen(dh.computeSecret(Buffer.from(theirs).reverse()), keyBytes))
          .digest(),
    };
  },
  encrypt: cbc(createCipheriv),
  decrypt: cbc(createDecipheriv),
};
