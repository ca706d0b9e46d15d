"""Serves registers with pymodbus: pymodbus_server.py rtu|ascii|tcp PATH|PORT '{unit: {table: {address: word}}}'"""
import asyncio
import json
import sys

from pymodbus.datastore import ModbusServerContext, ModbusSlaveContext, ModbusSparseDataBlock
from pymodbus.server.async_io import ModbusSerialServer, ModbusTcpServer
from pymodbus.transaction import ModbusAsciiFramer, ModbusRtuFramer

TABLES = {"hr": "holding", "ir": "input", "co": "coil", "di": "discrete"}


def slave(tables):
    blocks = {
        key: ModbusSparseDataBlock({int(at): word & 0xFFFF for at, word in tables[name].items()})
        for key, name in TABLES.items()
    }
    return ModbusSlaveContext(**blocks, zero_mode=True)


async def serve(framing, where, units):
    context = ModbusServerContext({int(unit): slave(tables) for unit, tables in units.items()}, single=False)
    if framing == "tcp":
        server = ModbusTcpServer(context, address=("127.0.0.1", int(where)))
        serving = asyncio.create_task(server.serve_forever())
        await server.serving
    else:
        framer = ModbusRtuFramer if framing == "rtu" else ModbusAsciiFramer
        server = ModbusSerialServer(context, framer, port=where, baudrate=9600, ignore_missing_slaves=True)
        await server.start()
        serving = asyncio.Event().wait()
    print("serving", flush=True)
    await serving


asyncio.run(serve(sys.argv[1], sys.argv[2], json.loads(sys.argv[3])))
