// An Uno on avr8js. Arguments: its flash image, a file of float32 volts for A0, and their rate.
// Prints a line for each millisecond of its own clock: what its UART sent, in hexadecimal.
const fs = require("fs");
const avr = require("avr8js");

const CLOCK_HZ = 16e6;
const [image, input, rate] = process.argv.slice(2);
const flash = new Uint16Array(0x4000);
new Uint8Array(flash.buffer).set(fs.readFileSync(image));
const volts = new Float32Array(new Uint8Array(fs.readFileSync(input)).buffer);

const cpu = new avr.CPU(flash, 2048);
new avr.AVRTimer(cpu, avr.timer0Config);
new avr.AVRTimer(cpu, avr.timer1Config);
const adc = new avr.AVRADC(cpu, avr.adcConfig);
const convert = adc.onADCRead;
adc.onADCRead = (channel) => {
  adc.channelValues[0] = volts[Math.floor((cpu.cycles / CLOCK_HZ) * rate)] ?? 0;
  convert(channel);
};
let sent = [];
new avr.AVRUSART(cpu, avr.usart0Config, CLOCK_HZ).onByteTransmit = (byte) => sent.push(byte);

for (let millisecond = 1; millisecond <= (1000 * volts.length) / rate; millisecond++) {
  while (cpu.cycles < (millisecond * CLOCK_HZ) / 1000) {
    avr.avrInstruction(cpu);
    cpu.tick();
  }
  console.log(Buffer.from(sent).toString("hex"));
  sent = [];
}
